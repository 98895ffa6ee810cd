"""The child process."""

import gc
from importlib import import_module

from auction.solving.child import answer_parent

if __name__ == "__main__":
    gc.set_threshold(100_000)  # a book is millions of objects without cycles
    answer_parent(lambda: [import_module(name) for name in ("solver.api", "solver.verify", "auction.solving.clearing")])
