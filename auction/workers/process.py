"""This worker process: its name, its sign of life, and the child processes in which it works under a lease."""

import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any

from django.conf import settings

from auction.audit.evidence import Fault
from auction.domain.errors import Conflict, Unavailable
from auction.housekeeping import leases
from auction.solving.child import Child, ChildDied, ChildFailed

Arguments = Callable[[], tuple[Any, ...]]  # fetched while the child loads the solver
closing = threading.Event()  # the process is shutting down, and long tasks should give up


def worker_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def show_life() -> None:
    leases.renew(leases.WORKER_PREFIX + worker_name())
    leases.clear_expired()


def nice_child(niceness: int) -> Child:
    child = Child()
    with suppress(AttributeError, OSError):  # not every system can do that
        os.setpriority(os.PRIO_PROCESS, child.process.pid, os.nice(0) + niceness)
    return child


def in_child(
    lease: str,
    function: Callable[..., Any],
    arguments: Arguments,
    is_wanted: Callable[[], object] = lambda: True,
    niceness: int = 0,
    child: Child | None = None,
) -> Any:
    """Call the function and keep the lease. A `Conflict` ends the child, once the answer is no longer wanted.

    A `child` that is given is its giver's to end.
    """
    renew_at = 0.0

    def keep_lease() -> bool:
        nonlocal renew_at
        if closing.is_set() or not is_wanted():
            raise Conflict("unwanted", "The work is no longer wanted of this worker.")
        if time.monotonic() >= renew_at:
            renew_at = time.monotonic() + settings.LEASE_S / 10
            leases.renew(lease)
        return False

    with nullcontext(child) if child else nice_child(niceness) as working:
        return working.call(function, *arguments(), should_stop=keep_lease)


def answer_or_cause(
    lease: str,
    function: Callable[..., Any],
    arguments: Arguments,
    is_wanted: Callable[[], object] = lambda: True,
    child: Child | None = None,
) -> Any:
    """As `in_child`, but a failure gives a text that says why there is no answer."""
    try:
        return in_child(lease, function, arguments, is_wanted, child=child)
    except ChildDied as death:
        return f"the solver {death}"
    except ChildFailed as failure:
        return f"the solver failed: {failure}"
    except (Fault, Unavailable) as damage:
        return f"the log is damaged: {damage}"
