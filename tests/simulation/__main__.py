import argparse
import os
import tempfile
import time

from ops.config.installation import open_installation

parser = argparse.ArgumentParser(description="It uses SQLite in a temporary folder.")
parser.add_argument("steps", type=int)
parser.add_argument("seed", type=int)
arguments, started = parser.parse_args(), time.monotonic()
os.environ.update(DATABASE_URL="", NOONBELL_LOG_LEVEL="warning", NOONBELL_SECOND_OPERATOR="1")
with tempfile.TemporaryDirectory(prefix="noonbell-simulation-") as folder:
    open_installation(folder, create=True)
    from tests.simulation.world import simulate

    counts = simulate(arguments.seed, arguments.steps, lambda line: print(line, flush=True))
print(*(f"{count:>8,} {name}" for name, count in sorted(counts.items())), sep="\n")
print(f"every invariant held for {arguments.steps:,} steps, in {time.monotonic() - started:,.0f} s")
