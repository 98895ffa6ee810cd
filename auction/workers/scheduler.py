"""The loop in every worker that notices what is due. Any number may run: the log's lock settles their races."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import dramatiq
from django.db import close_old_connections, connections

from auction.domain.errors import Conflict
from auction.workers.broker_sender import BrokerSender

TICK_S = 0.1
RESEND_S = 5.0
PATIENCE_S = 2.0
QUIET_S = 30.0  # between two reports of the same fault
logger = logging.getLogger(__name__)


class Routine(NamedTuple):
    """A look at what is due, and how often it is taken."""

    tick: Callable[["Scheduler"], None]
    every_s: float = 0.0


class _Sent(NamedTuple):
    first_at: float
    last_at: float


class Scheduler:
    def __init__(self) -> None:
        self.threads: dict[str, threading.Thread] = {}  # one for each kind of work, so that a run waits for no other
        self._sender = BrokerSender()
        self._sent: dict[tuple[str | int, ...], _Sent] = {}
        self._reported_at: dict[str, float] = {}

    def run(self, routines: Sequence[Routine], until: threading.Event) -> None:
        due_at = dict.fromkeys(routines, -math.inf)
        while not until.is_set():
            for routine in routines:
                if time.monotonic() >= due_at[routine]:
                    due_at[routine] = time.monotonic() + routine.every_s
                    with self.contained(routine.tick.__module__):
                        routine.tick(self)
            until.wait(TICK_S)
        connections.close_all()

    @contextmanager
    def contained(self, what: str) -> Iterator[None]:
        """A fault here stops nothing else. A conflict only means that another process was quicker."""
        try:
            yield
        except Conflict as conflict:
            logger.debug("%s: %s", what, conflict)
        except Exception:
            close_old_connections()
            if time.monotonic() - self._reported_at.get(what, -math.inf) >= QUIET_S:
                self._reported_at[what] = time.monotonic()
                logger.exception("%s failed, and will be tried again", what)

    def dispatch(self, actor: "dramatiq.Actor[..., Any]", *arguments: str | int, urgent: bool = False) -> None:
        """Call it on every tick while the work waits. It sends the message, and again every few seconds.

        Work that cannot be sent runs here instead, and so does urgent work that no worker takes. So a dead, frozen
        or crowded broker cannot hold up the day.
        """
        now = time.monotonic()
        key = (actor.actor_name, *arguments)
        self._sent = {known: sent for known, sent in self._sent.items() if now - sent.last_at <= 10 * RESEND_S}
        sent = self._sent.get(key, _Sent(now, -math.inf))
        is_unsent = now - sent.last_at >= RESEND_S
        if is_unsent:
            self._sent[key] = _Sent(sent.first_at, now)
            with self.contained("sending to the broker"):
                self._sender.deliver(lambda: actor.send(*arguments))
                is_unsent = False
        is_overdue = urgent and now - sent.first_at >= PATIENCE_S
        if (is_unsent or is_overdue) and not self.is_busy_with(actor.actor_name):
            logger.warning("no worker took %s%s from the broker, so it runs here", actor.actor_name, arguments)
            self.start_beside(actor.actor_name, lambda: actor(*arguments))

    def is_busy_with(self, name: str) -> bool:
        return name in self.threads and self.threads[name].is_alive()

    def start_beside(self, name: str, work: Callable[[], object]) -> None:
        """In a thread of the scheduler's own, and not in one of those that the broker feeds."""

        def run() -> None:
            with self.contained(name):
                work()
            connections.close_all()

        thread = threading.Thread(target=run, name=name, daemon=True)
        thread.start()
        self.threads[name] = thread
