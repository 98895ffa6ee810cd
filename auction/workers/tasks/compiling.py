"""Let Numba compile the solver's loops while the gate is open, so that no run has to wait for that."""

from auction.domain.errors import Conflict
from auction.domain.state import AuctionState, Stage
from auction.projections import auctions, setups
from auction.solving.compiling import compile_loops
from auction.workers.process import closing, nice_child
from auction.workers.scheduler import Scheduler
from auction.workers.tasks.day import large_books
from solver.model.grid import LARGE_GRID

NICENESS = 19


class Compiling:
    """Once in a worker's life. Where the loops are kept already, it takes a few seconds of idle time."""

    def __init__(self) -> None:
        self._has_begun = False

    def tick(self, scheduler: Scheduler) -> None:
        if not self._has_begun and any(map(_is_large_and_open, auctions.under_way())):
            self._has_begun = True
            scheduler.start_beside("compiling", _compile)


def _is_large_and_open(state: AuctionState) -> bool:
    setup = setups.setup_of(state)
    has_large_grid = (len(setup.zones) + len(setup.hubs)) * state.periods >= LARGE_GRID
    return state.stage == Stage.OPEN and (has_large_grid or bool(large_books(state)))


def _compile() -> None:
    def give_up_when_closing() -> bool:
        if closing.is_set():
            raise Conflict("unwanted", "The worker is shutting down.")
        return False

    with nice_child(NICENESS) as child:
        child.call(compile_loops, should_stop=give_up_when_closing)
