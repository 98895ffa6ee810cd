"""Keep a worker process alive beside the web server. It ends when this process does, however that ends."""

import logging
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from auction.solving.child import python_command

STEADY_S = 5  # a worker that dies younger is not restarted at once
SHUTDOWN_S = 15
logger = logging.getLogger(__name__)


@contextmanager
def supervised_worker() -> Iterator[None]:
    leaving = threading.Event()
    thread = threading.Thread(target=_supervise, args=(leaving,), name="supervisor", daemon=True)
    thread.start()
    try:
        yield
    finally:
        leaving.set()
        thread.join()


def _supervise(leaving: threading.Event) -> None:
    command, environment = python_command("ops", "worker", "--with-parent")
    while not leaving.is_set():
        started = time.monotonic()
        with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, start_new_session=True) as worker:
            while worker.poll() is None and not leaving.wait(0.1):
                pass
            try:
                worker.communicate(timeout=SHUTDOWN_S)  # closing its input asks it to end
            except subprocess.TimeoutExpired:
                worker.kill()
        if not leaving.is_set():
            logger.warning("the worker ended with status %s, and is started again", worker.returncode)
            leaving.wait(1 if time.monotonic() - started < STEADY_S else 0)
