"""Rules 1 to 4: one file for each family of orders."""
