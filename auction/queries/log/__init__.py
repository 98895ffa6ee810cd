"""The log: its events, its evidence, and an auction as it stood earlier."""
