"""What `noonbell bench` runs. Each module here is one benchmark, with `run(report) -> dict`.

The solver's benchmarks share a yardstick, books and a file of results, and live in `solving`.
"""
