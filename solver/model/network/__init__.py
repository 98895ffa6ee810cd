"""Rules 5 and 6: one file for each family of network limits."""
