"""Other solvers of the same problem. Each module is a script, whose last line of output is its answer as JSON."""
