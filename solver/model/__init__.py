"""A case as one convex program with switches: one module a family of rules."""
