"""Bounds for complex orders with a minimum income."""
