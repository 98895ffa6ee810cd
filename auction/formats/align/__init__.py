"""Fit what was read to one auction: its zones, its day and the length of its periods."""
