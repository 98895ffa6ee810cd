"""Cases and results, to and from JSON."""
