"""Valid prices for an allocation, and the choice among them."""
