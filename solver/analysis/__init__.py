"""For a notebook: cases and results as DataFrames, and their usual pictures. It needs `noonbell[analysis]`."""
