"""A worker: Dramatiq's threads, and the scheduler beside them."""

import logging
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import dramatiq
from django.conf import settings

from ops.server.broker import make_broker

IDLE_POLL_MS = 100
SHUTDOWN_S = 10  # for the tasks in hand
PARTING_S = 2  # then for the broker; together less than the supervisor allows
logger = logging.getLogger(__name__)


def install_broker() -> dramatiq.Broker:
    from auction.tasks import ACTORS

    broker = make_broker(settings.BROKER_URL)
    dramatiq.set_broker(broker)
    for actor in ACTORS:
        actor.broker = broker  # importing it has bound it to another
        broker.declare_actor(actor)
    return broker


@contextmanager
def working(threads: int = 2) -> Iterator[None]:
    """On leaving, runs under way are handed back to the log, for another worker to take."""
    from auction.tasks import routines
    from auction.workers.process import closing
    from auction.workers.scheduler import Scheduler

    broker = install_broker()
    broker.emit_after("process_boot")
    worker = dramatiq.Worker(broker, worker_threads=threads, worker_timeout=IDLE_POLL_MS)
    worker.queue_prefetch = threads  # a message held here would wait while another worker is idle
    worker.start()
    scheduler = Scheduler()
    loop = threading.Thread(target=scheduler.run, args=(routines(), closing), name="scheduler", daemon=True)
    loop.start()
    try:
        yield
    finally:
        closing.set()
        deadline = time.monotonic() + SHUTDOWN_S
        _join([loop], deadline)
        parting = threading.Thread(target=_part_from_broker, args=(worker,), name="parting", daemon=True)
        parting.start()
        _join([*worker.workers, *scheduler.threads.values()], deadline)
        parting.join(PARTING_S)
        if parting.is_alive():
            logger.warning("the worker ends without waiting longer for the broker")
        closing.clear()


def _join(threads: Iterable[threading.Thread], deadline: float) -> None:
    for thread in threads:
        thread.join(max(0.0, deadline - time.monotonic()))


def _part_from_broker(worker: dramatiq.Worker) -> None:
    """It may hang or fail with the broker, whatever the timeout. No work is lost by that: it is all in the log."""
    try:
        worker.stop(timeout=SHUTDOWN_S * 1000)
        worker.broker.close()
    except Exception:
        logger.warning("the connections to the broker could not be closed", exc_info=True)
