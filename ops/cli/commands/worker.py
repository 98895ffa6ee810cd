"""Run a worker: it opens and closes auctions on time, solves them and publishes. Any number may run."""

import argparse
import logging
import os
import signal
import threading

from ops.cli.options import add_data_argument
from ops.config.installation import open_installation, require_signing_key
from solver.errors import InputError

MAX_THREADS = 64


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_argument(parser)
    parser.add_argument("--threads", type=int, default=2, help="tasks at a time (default: %(default)s)")
    parser.add_argument("--with-parent", action="store_true", help="end when standard input closes, as under `serve`")


def run(arguments: argparse.Namespace) -> int:
    if not 1 <= arguments.threads <= MAX_THREADS:
        raise InputError.at("--threads", f"must be from 1 to {MAX_THREADS}")
    open_installation(arguments.data, create=True)
    require_signing_key()
    from ops.server.working import working

    stopped = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    if arguments.with_parent:
        threading.Thread(target=_set_when_input_ends, args=(stopped,), daemon=True).start()
    with working(arguments.threads):
        logging.getLogger("noonbell").info("worker started")
        while not stopped.wait(1):
            pass
    return 0


def _set_when_input_ends(stopped: threading.Event) -> None:
    while os.read(0, 4096):
        pass
    stopped.set()
