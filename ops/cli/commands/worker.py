"""`noonbell worker`."""

import logging
import os
import signal
import threading

import click

from ops.cli.options import data_option
from ops.config.installation import open_installation, require_writable_log

MAX_THREADS = 64


@click.command()
@data_option
@click.option("--threads", type=click.IntRange(1, MAX_THREADS), default=2, help="Tasks at a time.")
@click.option("--with-parent", is_flag=True, help="End when standard input closes, as under `serve`.")
def worker(data: str | None, threads: int, with_parent: bool) -> None:
    """Run a worker. It opens and closes auctions on time, solves them and publishes. Any number may run."""
    open_installation(data, create=True)
    require_writable_log()
    from ops.server.working import working

    stopped = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    if with_parent:
        threading.Thread(target=_set_when_input_ends, args=(stopped,), daemon=True).start()
    with working(threads):
        logging.getLogger("noonbell").info("worker started")
        while not stopped.wait(1):
            pass


def _set_when_input_ends(stopped: threading.Event) -> None:
    while os.read(0, 4096):
        pass
    stopped.set()
