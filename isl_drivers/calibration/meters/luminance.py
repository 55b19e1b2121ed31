"""The luminance names of `replies`, for the modules that still import them from here."""

from .replies import CANDELAS, CANDELAS_PER_FOOT_LAMBERT, take_luminance

__all__ = ["CANDELAS", "CANDELAS_PER_FOOT_LAMBERT", "take_luminance"]
