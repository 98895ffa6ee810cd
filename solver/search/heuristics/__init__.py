"""Ways to find good selections. Nothing here feeds the gap."""
