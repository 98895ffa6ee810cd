"""How a node is split, and on which binary."""
