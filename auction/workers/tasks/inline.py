"""Do the workers' job in the calling thread, without a broker: for tests, drills and simulations."""

import threading
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from auction.domain.accounts.callers import SYSTEM
from auction.domain.state import AuctionState
from auction.eventlog.reading import read_blob
from auction.projections import auctions
from auction.solving import clearing
from auction.solving.versions import current_versions
from auction.usecases.members.standing import place_all_due
from auction.usecases.runs import attempts
from auction.workers.process import worker_name
from auction.workers.tasks.day import advance
from auction.workers.tasks.runs import execute_run
from solver import Found


def take_due_steps(auction_id: str, execute: Callable[[str, int, int], object] = execute_run) -> AuctionState:
    """Take every step that is due, runs included, until the auction waits for someone."""
    place_all_due()
    while True:
        state = auctions.load(auction_id)
        if (run := state.active_run) and run.status == "queued":
            execute(auction_id, run.number, run.attempt + 1)
        elif not advance(state):
            return state


def call_here(function: Callable[..., Any], *arguments: Any, on_message: Callable[[Any], object] = id) -> Any:
    """As `Child.call`, without the half second that a process takes to start, and without its protection."""
    return function(SimpleNamespace(send=on_message, stop=threading.Event()), *arguments)


def execute_here(auction_id: str, number: int, attempt: int) -> None:
    """For `take_due_steps`, where many tiny auctions are played. It always searches."""
    key = (auction_id, number, attempt)
    run = auctions.load(auction_id).run(number)

    def note(message: object) -> None:
        if isinstance(message, Found):
            attempts.record_incumbent(SYSTEM, *key, message)

    attempts.start_attempt(SYSTEM, *key, worker_name(), current_versions())
    attempts.finish_run(
        SYSTEM, *key, *call_here(clearing.search, read_blob(run.case_blob), run.settings, on_message=note)
    )
