"""The solver's process is killed twice. The run is tried again, and then its best recorded result is published."""

import logging
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import msgspec

from auction.demo.cast import cast_of
from auction.domain.documents import read_document
from auction.domain.market.setup import RunSettings, Safeguards
from ops.demo import play as demo
from ops.drills.stage import Stage
from solver.generate import generate
from solver.io.case_file import CaseFile


class _Killer(logging.Handler):
    """It learns from the worker's log which process to kill: the first as it starts, the second at its first result."""

    def __init__(self) -> None:
        super().__init__()
        self.pids: list[int] = []

    def emit(self, record: logging.LogRecord) -> None:
        if is_start := record.msg == "run started":
            self.pids.append(vars(record)["pid"])
        has_result = vars(record).get("kind") == "incumbent_found"
        if (is_start, len(self.pids)) == (True, 1) or (has_result, len(self.pids)) == (True, 2):
            with suppress(ProcessLookupError):
                os.kill(self.pids[-1], getattr(signal, "SIGKILL", signal.SIGTERM))


@contextmanager
def _killing() -> Iterator[None]:
    logger = logging.getLogger("auction")
    killer = _Killer()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(killer)
    try:
        yield
    finally:
        logger.removeHandler(killer)
        logger.setLevel(level)


def play(stage: Stage) -> None:
    # A book with blocks, large enough that the search is still at work after its first result.
    file = read_document(msgspec.json.encode(generate("small", 1)), CaseFile, "case")
    cast = cast_of(file, "Drill market", RunSettings(time_limit_s=30))
    stage.open(setup=msgspec.structs.replace(cast.setup, safeguards=Safeguards(trial_clearing=False)))
    demo.deliver(cast, stage.id, stage.say)
    with _killing():
        stage.skip_to("12:00")
        run = stage.outcome().runs[-1]
    for attempt, cause in enumerate(stage.expect("a lost attempt", run.losses), 1):
        stage.say(f"Attempt {attempt} was lost: {cause}.")
    best = stage.expect("a recorded result", run.best)
    how = f"rebuilt result {best.number} from the log" if run.salvage else "finished the search"
    stage.say(f"Attempt {run.attempt} {how}. It passed the verifier, with a gap of {best.gap_eur:,.2f} EUR.")
    stage.finish()
