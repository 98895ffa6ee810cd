"""A case as one convex program with binaries: one module a family of rules. `Market.add_rules` lists them."""
