"""The solver's benchmarks. Measuring only saves rows; every verdict, table and plot is worked out from those."""
