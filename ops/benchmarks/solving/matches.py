"""Noonbell and a peer on the same book, one after the other."""

import json
import os
from functools import partial
from pathlib import Path

import msgspec

from ops.benchmarks.solving.processes import Ended, run_module, run_program
from ops.benchmarks.solving.records import Answer, Match, Saved
from ops.benchmarks.solving.session import GRACE_S, Session
from ops.benchmarks.solving.targets import PEER_WELFARE_EUR
from solver import InputError

SCRIPTS = Path(__file__).parent / "peers"
OUR_LIMIT_Y = 1
MILP_LIMIT_Y = 3
PEER_PATIENCE_S = 900.0
IBERIAN_DAY = "omie-2025-06-21"
IBERIAN_FILES = ("DET_20250621.1.gz", "CAB_20250621.1.gz", "capacidad_inter_pbc_20250621.1")


def peers(session: Session) -> None:
    """The strong-duality MILP in HiGHS and, with --peers, ASSUME and the Iberian market simulator."""
    if not SCRIPTS.is_dir():
        raise InputError.at("peers", "needs a checkout, as the scripts for peers are not installed")
    seed = (session.seeds or [1])[0]
    case = session.path_of("steps", seed)
    time_limit_s = MILP_LIMIT_Y * session.sitting.y_s
    module = "ops.benchmarks.solving.peers.strong_duality"
    ended = run_module(module, case, time_limit_s, patience_s=time_limit_s + GRACE_S)
    _keep(session, "Strong-duality MILP in HiGHS", ended, "steps", seed, case)
    if session.peers_python is None:
        session.report("skipped ASSUME and the Iberian simulator: name their environment with --peers")
        return

    case = session.scratch / "small-plain.json"
    case.write_text(made_plain(session.path_of("small", seed).read_text()))
    _keep(session, "assume-framework", _script(session, "assume_clearing.py", case), "small-plain", seed, case)

    files = [session.path_of(IBERIAN_DAY, None), *(session.data / "omie" / name for name in IBERIAN_FILES)]
    if absent := [path for path in files if not path.exists()]:
        session.report(f"skipped the Iberian simulator: {absent[0]} is not ours to ship, and is absent (--data)")
        return
    ended = _script(session, "iberian.py", *files)
    _keep(session, "iberian-day-ahead-market-simulator", ended, IBERIAN_DAY, None, files[0])


def made_plain(text: str) -> str:
    """The case within what ASSUME supports: step orders, and lines with one capacity."""
    case = json.loads(text)
    for order in case["orders"]:
        order.pop("price_full", None)
    for line in case["lines"]:
        least_mw = min(line["capacity_forward"] + line["capacity_backward"])
        line.update(capacity_forward=least_mw, capacity_backward=least_mw)
    return json.dumps(case)


def _script(session: Session, name: str, *files: Path) -> Ended:
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    command = [str(session.peers_python), "-I", str(SCRIPTS / name), *(str(path.absolute()) for path in files)]
    return run_program(command, environment, PEER_PATIENCE_S, folder=session.scratch)  # ASSUME leaves a log there


def _keep(session: Session, peer: str, ended: Ended, book: str, seed: int | None, case: Path) -> None:
    trace = partial(session.trace, "peer", book, seed, OUR_LIMIT_Y * session.sitting.y_s, threads=1, case=case)
    ours = trace()
    match = Match(peer=peer, ours=ours, theirs=None, fault=ended.complaint if ended.code else None)
    if not ended.code:
        match.theirs = msgspec.json.decode(ended.last_line, type=Answer)
        match.first = trace(solution_limit=1)
        if (wanted_eur := match.theirs.welfare_eur) is not None:
            worse = sum(welfare_eur < wanted_eur - PEER_WELFARE_EUR for welfare_eur in ours.welfares_eur)
            if worse < len(ours.welfares_eur):
                match.level = trace(solution_limit=worse + 1) if worse else match.first
    session.add(Saved(format=1, matches=[match]))
    session.report(f"{'peer':<10} {ours.name:<22} {ended.wall_s:6.1f} s {ended.peak_mb:6,.0f} MB  {peer}")
