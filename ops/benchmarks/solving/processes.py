"""Run a program to its end, and take its time and its peak memory.

Linux counts the parent's memory into a child's peak, so whatever is large happens in children.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

from auction.solving.child import python_command

BYTES_OF_MAXRSS = 1 if sys.platform == "darwin" else 1024


class Ended(NamedTuple):
    code: int
    wall_s: float
    peak_mb: float
    output: str
    errors: str

    @property
    def last_line(self) -> str:
        return self.output.strip().rpartition("\n")[2]

    @property
    def complaint(self) -> str:
        if self.code < 0:
            return f"ended by signal {-self.code} after {self.wall_s:.0f} s"
        return (self.errors.strip().rpartition("\n")[2] or self.last_line)[:300] or f"exit status {self.code}"


def run_module(module: str, *words: object, patience_s: float = 3600.0, checkout: Path | None = None) -> Ended:
    """A `checkout` of another version takes the place of this code."""
    command, environment = python_command(module, *map(str, words))
    if checkout is not None:
        environment["PYTHONPATH"] = str(checkout)
    return run_program(command, environment, patience_s)


def run_program(
    command: list[str], environment: dict[str, str], patience_s: float, folder: Path | None = None
) -> Ended:
    environment = {name: value for name, value in environment.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=errors
        )
        watchdog = threading.Timer(patience_s, process.kill)
        watchdog.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        finally:
            watchdog.cancel()
            process.kill()  # after Ctrl-C; nothing happens to one that has ended
            process.wait()
        wall_s = time.perf_counter() - started
        output.seek(0)
        errors.seek(0)
        texts = (file.read().decode(errors="replace") for file in (output, errors))
        return Ended(process.returncode, wall_s, usage.ru_maxrss * BYTES_OF_MAXRSS / 1e6, *texts)
