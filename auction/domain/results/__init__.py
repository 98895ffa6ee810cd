"""What is worked out from a result, and its way to publication."""
