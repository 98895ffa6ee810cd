"""What turns a selection into a result: volumes, prices, tie-breaks and rounding."""
