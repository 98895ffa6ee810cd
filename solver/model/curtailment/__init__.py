"""Rule 7: price takers that cannot all be served."""
