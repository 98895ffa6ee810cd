"""A worker: Dramatiq's threads, and the scheduler beside them."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import dramatiq
from django.conf import settings

from ops.broker import make_broker

IDLE_POLL_MS = 100
SHUTDOWN_S = 10


def install_broker() -> dramatiq.Broker:
    """Declare every actor in `auction.tasks` on a new broker."""
    from auction.discovery import modules_of

    broker = make_broker(settings.BROKER_URL)
    dramatiq.set_broker(broker)
    for module in modules_of("auction.tasks"):
        for actor in vars(module).values():
            if isinstance(actor, dramatiq.Actor):  # it may have been imported before, and bound to another broker
                actor.broker = broker
                broker.declare_actor(actor)
    return broker


@contextmanager
def working(threads: int = 2) -> Iterator[None]:
    """On leaving, runs under way are handed back to the log, for another worker to take."""
    from auction import scheduler

    broker = install_broker()
    broker.emit_after("process_boot")
    worker = dramatiq.Worker(broker, worker_threads=threads, worker_timeout=IDLE_POLL_MS)
    worker.queue_prefetch = threads  # a message held here would wait while another worker is idle
    worker.start()
    loop = threading.Thread(target=scheduler.run_until, args=(scheduler.closing,), name="scheduler", daemon=True)
    loop.start()
    try:
        yield
    finally:
        scheduler.closing.set()
        loop.join(SHUTDOWN_S)
        worker.stop(timeout=SHUTDOWN_S * 1000)
        scheduler.wait_for_stand_ins(SHUTDOWN_S)
        broker.close()
        scheduler.closing.clear()
