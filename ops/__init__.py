"""Running Noonbell: the command line, settings and benchmarks. Internal, but for the commands."""
