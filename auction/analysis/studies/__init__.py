"""Replays and what-if studies."""
