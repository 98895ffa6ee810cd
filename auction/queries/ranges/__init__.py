"""Final results over many days."""
