"""Standard component values."""

SERIES = ("E24", "E96")
