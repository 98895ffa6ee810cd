"""What parties and operators might do next, wisely or not. Each gives a caller and a use case's arguments."""

from datetime import timedelta
from typing import Any, NamedTuple

from auction.domain.accounts.callers import SYSTEM, Caller, Role
from auction.domain.fallbacks.kinds import Decoupling
from auction.usecases import notices
from auction.usecases.fallbacks import approvals
from auction.usecases.fallbacks import decoupling as fallbacks
from auction.usecases.gate import closure, sealing
from auction.usecases.intake import network, orders, plausibility
from auction.usecases.log.signing_keys import rotate_signing_key
from auction.usecases.market import setups
from auction.usecases.results import publication as publishing
from auction.usecases.runs import attempts
from tests.market import EXCHANGES, OPERATOR, TSOS, order

PERIODS = 2
OPERATORS = [OPERATOR, Caller("deputy", Role.OPERATOR)]
ZONES = {"alpha": ["N"], "beta": ["N", "S", "W"], "gamma": ["S", "W"]}
SETUP = {
    "periods": PERIODS,
    "zones": [{"id": zone, "price_min": -500, "price_max": 4000} for zone in "NSW"],
    "lines": [{"id": "N-S", "from": "N", "to": "S", "ramp_up": 70, "ramp_down": 70}],
    "flow_based": [{"id": "R", "zones": ["S", "W"]}],
    "parties": [
        *({"id": name, "role": "exchange", "zones": own, "limits": {"sell_mw": 2000}} for name, own in ZONES.items()),
        {"id": "north", "role": "tso", "zones": ["N"]},
        {"id": "south", "role": "tso", "zones": ["S", "W"]},
    ],
    "timetable": {"auto_open": False},
    "safeguards": {"review_below": -150, "review_above": 3000},
}
IDS = "abcdef"
WHY = "A reason."


class Command(NamedTuple):
    caller: Caller
    use_case: Any
    arguments: tuple


def _bid(draw, party, name):
    zone, side, period = draw.choice(ZONES[party]), draw.choice(["buy", "sell"]), draw.randint(1, PERIODS)
    mw, price = draw.choice([20, 55.5, 100]), draw.randrange(0, 200, 10)
    if draw.random() < 0.04:
        mw, price = 5787, -500 if side == "sell" else 4000
    if draw.random() < 0.03:
        return "orders", order(name, zone, side, mw, price, period) | draw.choice([{"period": 3}, {"zone": "X"}])
    if draw.random() < 0.2:
        parents = [draw.choice(IDS)] if draw.random() < 0.3 else []
        return "blocks", {"id": name, "zone": zone, "side": side, "price": price, "quantities": {"1": mw, "2": mw}} | {
            "parents": parents
        }
    return "orders", order(name, zone, side, mw, price, period)


def submit(draw, state, now):
    caller, mode = draw.choice(EXCHANGES), draw.choice(["add", "amend", "merge", "merge", "replace", "replace"])
    names, document = draw.sample(IDS, draw.randint(4, 6) if mode == "replace" else draw.randint(1, 2)), {}
    if mode != "replace" and draw.random() < 0.3:
        document["withdraw"] = [names.pop()]
    for collection, bid in (_bid(draw, caller.party, name) for name in names):
        document.setdefault(collection, []).append(bid)
    return Command(caller, orders.submit_orders, (state.id, document, mode))


def declare(draw, state, now):
    return Command(draw.choice(EXCHANGES), orders.declare_book, (state.id, draw.choice(["complete", "empty"])))


def upload(draw, state, now):
    caller = draw.choice(TSOS)
    forward, backward = draw.choices([0, 60, 100, 900, -80, [100, None]], [1, 8, 8, 1, 1, 1], k=2)
    document = {"lines": [{"id": "N-S", "capacity_forward": forward, "capacity_backward": backward}]}
    if caller.party == "south" and draw.random() < 0.9:
        ram = draw.choices([40, -400], [20, 1])[0]
        rows = [{"id": "c", "period": t, "ram": ram, "ptdf": {"S": 0.5, "W": -0.2}} for t in range(1, PERIODS + 1)]
        document = (document if draw.random() < 0.8 else {}) | {"flow_based": [{"id": "R", "constraints": rows}]}
    return Command(caller, network.upload_network, (state.id, document, draw.choice(["merge", "merge", "replace"])))


def confirm_warning(draw, state, now):
    caller = draw.choice([*EXCHANGES, *TSOS])
    number = state.warnings[caller.party].number if caller.party in state.warnings else 1
    return Command(caller, plausibility.confirm_warning, (state.id, number - (draw.random() < 0.1)))


def _soon(draw, now):
    return now + timedelta(minutes=draw.choice([-1, 5, 15, 40]))


def move_gate(draw, state, now):
    if draw.random() < 0.5:
        return Command(draw.choice(OPERATORS), closure.close_gate, (state.id, WHY))
    return Command(draw.choice(OPERATORS), closure.postpone_gate, (state.id, _soon(draw, state.gate_closes_at), WHY))


def override(draw, state, now):
    exchange = draw.choice(EXCHANGES).party
    decoupling = draw.choice(
        [
            Decoupling(exchanges=(exchange,)),
            Decoupling(zones=tuple(draw.sample("NSW", draw.randint(1, 2)))),
            Decoupling(exchanges=(exchange,), zones=(draw.choice("NSW"),)),
            Decoupling(lines=("N-S",)),
            Decoupling(regions=("R",)),
            Decoupling(full=True),
        ]
    )
    weighted = {
        (closure.reopen_gate, _soon(draw, now), WHY, draw.choice([None, (exchange,)])): 6,
        (closure.cancel_auction, WHY): 0.4,
        (sealing.accept_missing_inputs, WHY): 6,
        (fallbacks.decouple, decoupling, WHY, draw.choice([None, None, _soon(draw, now)])): 3,
        (fallbacks.remove_orders, exchange, (draw.choice(IDS),), WHY): 5,
        (publishing.reject_result, len(state.publications), WHY): 3,
    }
    use_case, *arguments = draw.choices(list(weighted), list(weighted.values()))[0]
    return Command(draw.choice(OPERATORS), use_case, (state.id, *arguments))


def decide(draw, state, now):
    waiting = [one.number for one in state.overrides if one.status == "proposed"]
    number = draw.choice(waiting) if waiting and draw.random() < 0.9 else draw.randint(0, len(state.overrides) + 1)
    if draw.random() < 0.85:
        return Command(draw.choice(OPERATORS), approvals.approve_override, (state.id, number))
    return Command(draw.choice(OPERATORS), approvals.decline_override, (state.id, number, WHY))


def steer(draw, state, now):
    run = len(state.runs) - (draw.random() < 0.1)
    use_case, *arguments = draw.choice(
        [
            (attempts.request_run,),
            (attempts.stop_run, run, WHY),
            (publishing.release_result, run, WHY),
            (publishing.publish_result, draw.choice([None, run])),
            (publishing.finalise_result, len(state.publications), WHY),
            (notices.announce_delay, WHY),
        ]
    )
    return Command(draw.choice(OPERATORS), use_case, (state.id, *arguments))


def answer(draw, state, now):
    caller, number = draw.choice([*EXCHANGES, *TSOS]), len(state.publications) - (draw.random() < 0.1)
    if draw.random() < 0.2:
        return Command(caller, publishing.reject_result, (state.id, number, WHY))
    return Command(caller, publishing.confirm_result, (state.id, number))


def administer(draw, state, now):
    if draw.random() < 0.3:
        return Command(SYSTEM, rotate_signing_key, ())
    changed = SETUP | {"name": f"Market {draw.randrange(3)}"}
    return Command(OPERATOR, setups.configure_market, (changed, state.day))


# How likely each is while the gate is open, and afterwards.
WEIGHTS = {
    submit: (40, 4),
    declare: (4, 1),
    upload: (14, 1),
    confirm_warning: (10, 8),
    move_gate: (1.5, 1),
    override: (1.5, 10),
    decide: (3, 16),
    steer: (1, 8),
    answer: (1, 25),
    administer: (0.3, 0.1),
}


def next_command(draw, state, now):
    is_open = state.stage == "open" and now < state.gate_closes_at
    return draw.choices(list(WEIGHTS), [pair[not is_open] for pair in WEIGHTS.values()])[0](draw, state, now)
