"""Light meters."""
