"""A made-up market with its parties and their books, for the demonstration, the drills and the benchmarks."""
