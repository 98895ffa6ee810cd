"""The loop in every worker that notices what is due. Any number may run: the log's lock settles their races."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import dramatiq
from django.db import close_old_connections, connections

from auction.discovery import task_modules
from auction.domain.errors import Conflict
from auction.workers.broker_sender import BrokerSender

TICK_S = 0.1
RESEND_S = 5.0
PATIENCE_S = 2.0
QUIET_S = 30.0  # between two reports of the same fault
logger = logging.getLogger(__name__)
_courier = BrokerSender()
_sent: dict[tuple[Any, ...], tuple[float, float]] = {}  # when first and last
_reported: dict[str, float] = {}
_stand_ins: dict[str, threading.Thread] = {}  # one for each actor, so that a run never waits for a preview
closing = threading.Event()  # the process is shutting down, and long tasks should give up


def ticks() -> list[Callable[[], None]]:
    return [module.tick for module in task_modules() if hasattr(module, "tick")]


def run_until(stopped: threading.Event) -> None:
    while True:
        for tick in ticks():
            with contained(tick.__module__):
                tick()
        if stopped.wait(TICK_S):
            return connections.close_all()


@contextmanager
def contained(what: str) -> Iterator[None]:
    """A fault here stops nothing else. A conflict only means that another process was quicker."""
    try:
        yield
    except Conflict as conflict:
        logger.debug("%s: %s", what, conflict)
    except Exception:
        close_old_connections()
        if time.monotonic() - _reported.get(what, -QUIET_S) >= QUIET_S:
            _reported[what] = time.monotonic()
            logger.exception("%s failed, and will be tried again", what)


def dispatch(actor: "dramatiq.Actor[..., Any]", *arguments: str | int, urgent: bool = False) -> None:
    """Call it on every tick while the work waits. It sends the message, and again every few seconds.

    Work that cannot be sent runs here instead, and so does urgent work that no worker takes. So a dead, frozen or
    crowded broker cannot hold up the day.
    """
    key = (actor.actor_name, *arguments)
    now = time.monotonic()
    for stale in [known for known, (_, last) in _sent.items() if now - last > 10 * RESEND_S]:
        del _sent[stale]
    first, last = _sent.get(key, (now, now - RESEND_S))
    if is_unsent := now - last >= RESEND_S:
        _sent[key] = first, now
        with contained("sending to the broker"):
            _courier.deliver(lambda: actor.send(*arguments))
            is_unsent = False
    is_busy = actor.actor_name in _stand_ins and _stand_ins[actor.actor_name].is_alive()
    if not is_busy and (is_unsent or (urgent and now - first >= PATIENCE_S)):
        stand_in = threading.Thread(target=_stand_in_for, args=(actor, arguments), name="stand-in", daemon=True)
        stand_in.start()
        _stand_ins[actor.actor_name] = stand_in


def _stand_in_for(actor: "dramatiq.Actor[..., Any]", arguments: tuple[str | int, ...]) -> None:
    try:
        logger.warning("no worker took %s%s from the broker, so it runs here", actor.actor_name, arguments)
        with contained(actor.actor_name):
            actor(*arguments)
    finally:
        connections.close_all()


def stand_ins() -> list[threading.Thread]:
    return list(_stand_ins.values())
