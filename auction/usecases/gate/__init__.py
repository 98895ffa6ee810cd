"""Gate closure, postponement and reopening, and the seal that follows."""
