"""From an auction's events to its case."""
