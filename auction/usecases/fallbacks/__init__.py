"""Overrides, and the second operator who approves them."""
