"""Running Noonbell: the command line, settings and benchmarks. Internal, but for the commands."""

import os

# Our matrices are small. BLAS's own threads would only spin, and take the cores that --threads counts on.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
