"""What exchanges and TSOs deliver, and the case that it is sealed into."""

import json
import random

import pytest

from auction.domain.errors import Conflict, Forbidden
from auction.domain.sealing.seal import case_from_events
from auction.domain.state import Stage
from auction.eventlog.reading import head, read_blob, records
from auction.projections import books
from auction.queries.intake.inputs import capacities_of, network_of, orders_of
from auction.queries.market.auctions import auction_detail
from auction.usecases.gate.closure import close_gate
from auction.usecases.gate.sealing import accept_missing_inputs
from auction.usecases.intake.network import upload_network
from auction.usecases.intake.orders import declare_book, preview_orders, submit_orders
from auction.usecases.market.setups import configure_market
from auction.workers.tasks.inline import take_due_steps
from solver import InputError, parse_case
from tests.market import ALPHA, BETA, DAY, GAMMA, NORTH, OPERATOR, SETUP, SOUTH, order

BY_HAND = SETUP | {"timetable": {"auto_open": False, "auto_run": False}}
FLOW_BASED = BY_HAND | {"lines": [], "flow_based": [{"id": "core", "zones": ["N", "S"]}]}


def block(id, **more):
    return {"id": id, "zone": "N", "side": "sell", "price": 20, "quantities": {"1": 5}, **more}


def complex_order(id, *subs):
    return {"id": id, "zone": "N", "orders": [{"id": sub, "period": 1, "quantity": 5, "price": 9} for sub in subs]}


def faults(function, *arguments):
    before = head()
    with pytest.raises(InputError) as refusal:
        function(*arguments)
    assert head() == before
    return [str(problem) for problem in refusal.value.problems]


def sealed(market, *, incomplete=False):
    close_gate(OPERATOR, market.id, "Now.")
    if incomplete:
        accept_missing_inputs(OPERATOR, market.id, "Go on without.")
    return read_blob(take_due_steps(market.id).seal.case_blob)


def test_a_batch_is_refused_whole_with_all_its_errors(market):
    submit_orders(ALPHA, market.id, {"orders": [order("old")]})
    bad = [order("fine"), order("text", price="x"), order("dear", price=5000), order("late", period=25)]
    bad += [order("abroad", "S"), order("nowhere", "X"), order("old"), order("fine")]
    found = faults(
        submit_orders, ALPHA, market.id, {"orders": bad, "blocks": [block("b", parents=["no"])], "withdraw": ["no"]}
    )
    for place, cause in (
        ("orders[1] ('text')", "expected a number"),
        ("orders[2] ('dear')", "outside the limits"),
        ("orders[3] ('late')", "beyond the day"),
        ("orders[4] ('abroad')", "does not trade in zone 'S'"),
        ("orders[5] ('nowhere')", "unknown zone"),
        ("orders[6] ('old')", "already has"),
        ("orders[7] ('fine')", "duplicate id"),
        ("blocks[0] ('b')", "unknown parent"),
        ("withdraw[0] ('no')", "no order with this id"),
    ):
        assert any(fault.startswith(place) and cause in fault for fault in found), (place, found)
    assert (len(found), [bid.id for bid in orders_of(ALPHA, market.id)]) == (9, ["old"])


@pytest.mark.parametrize(
    ("batch", "mode", "cause"),
    [
        ({"withdraw": ["parent"]}, "add", "block 'child' in the book: unknown parent"),
        ({"blocks": [block("parent", parents=["child"])]}, "amend", "form a cycle"),
        ({"orders": [order("parent")]}, "amend", "unknown parent"),
        ({"orders": [order("sub")]}, "add", "belongs to a sub-order"),
        ({"complex_orders": [complex_order("other", "parent")]}, "add", "already uses this id"),
        ({"orders": [order("new")]}, "amend", "no order with this id to amend"),
        ({"orders": [order("new", merit=7)]}, "add", "`merit` number 7 is already used"),
        ({"orders": [order("x" * 361)]}, "add", "longer than the limit"),
        ({}, "add", "holds no order"),
    ],
)
def test_a_change_must_leave_a_book_that_can_be_sealed(market, batch, mode, cause):
    own = {
        "blocks": [block("parent"), block("child", parents=["parent"])],
        "complex_orders": [complex_order("c", "sub")],
    }
    configure_market(OPERATOR, SETUP | {"merit_exchange": "alpha"}, DAY)
    submit_orders(ALPHA, market.id, own | {"orders": [order("first", merit=7)]})
    (found,) = faults(submit_orders, ALPHA, market.id, batch, mode)
    assert cause in found
    assert faults(preview_orders, ALPHA, market.id, batch, mode) == [found]


@pytest.mark.parametrize("seed", range(3))
def test_random_changes_always_leave_the_book_that_a_dictionary_holds(market, seed):
    configure_market(OPERATOR, BY_HAND | {"merit_exchange": "alpha"}, DAY)
    rng, model, accepted = random.Random(seed), {"alpha": {}, "beta": {}}, 0
    for step in range(120):
        caller, mode = rng.choice([ALPHA, BETA]), rng.choice(["add", "amend", "merge", "merge", "merge", "replace"])
        batch = {"orders": [], "blocks": [], "complex_orders": [], "withdraw": []}
        for name in rng.sample("abcdefgh", rng.randint(1, 2)):
            kind = rng.choice(list(batch))
            batch[kind].append({
                "orders": order(name, **({"merit": rng.randrange(3)} if rng.random() < 0.5 else {})),
                "blocks": block(name, parents=rng.sample("abcdefgh", rng.choice([0, 0, 1])), exclusive_group="g"),
                "complex_orders": complex_order(name, rng.choice("ghij")),
                "withdraw": name,
            }[kind])  # fmt: skip
        if step % 10 == 0:
            books.forget()
        try:
            size = submit_orders(caller, market.id, batch, mode).event.size
        except InputError:
            continue
        kept = {} if mode == "replace" else {n: k for n, k in model[caller.party].items() if n not in batch["withdraw"]}
        model[caller.party] = kept | {bid["id"]: kind for kind in list(batch)[:3] for bid in batch[kind]}
        assert (size, [bid.id for bid in orders_of(caller, market.id)]) == (
            len(model[caller.party]),
            sorted(model[caller.party]),
        )
        parse_case(case_from_events(market.id, list(records()), read_blob))
        accepted += 1
    case = sealed(market, incomplete=True)
    assert accepted > 30
    assert case == case_from_events(market.id, list(records()), read_blob)
    in_case = {bid["id"]: kind for kind in list(batch)[:3] for bid in json.loads(case).get(kind, [])}
    assert in_case == {f"{party}:{name}": kind for party, book in model.items() for name, kind in book.items()}


def test_a_parent_cannot_be_withdrawn_from_under_its_child_in_a_book_of_many_blocks(market):
    blocks = [block(f"b{index}", zone="S") for index in range(1200)] + [block("child", zone="S", parents=["b0"])]
    submit_orders(BETA, market.id, {"blocks": blocks})
    found = faults(submit_orders, BETA, market.id, {"withdraw": ["b0"]}, "amend")
    assert found == ["block 'child' in the book: unknown parent 'b0'"]


def test_exchanges_may_use_the_same_ids_and_groups(market):
    configure_market(OPERATOR, BY_HAND, DAY)
    for caller in (ALPHA, BETA):
        submit_orders(caller, market.id, {"blocks": [block("p", exclusive_group="g"), block("c", parents=["p"])]})
    blocks = parse_case(sealed(market, incomplete=True)).blocks
    assert [(one.id, one.parents, one.exclusive_group) for one in blocks] == [
        ("alpha:c", ("alpha:p",), None),
        ("alpha:p", (), "alpha:g"),
        ("beta:c", ("beta:p",), None),
        ("beta:p", (), "beta:g"),
    ]


def test_a_declaration_must_be_true_and_lapses_with_the_next_change(market):
    with pytest.raises(Conflict, match="holds no orders"):
        declare_book(ALPHA, market.id, "complete")
    declare_book(ALPHA, market.id, "empty")
    assert auction_detail(ALPHA, market.id).missing == []
    submit_orders(ALPHA, market.id, {"orders": [order()]})
    assert market.state.books["alpha"].declared is None
    with pytest.raises(Conflict, match="holds 1 order"):
        declare_book(ALPHA, market.id, "empty")


def test_the_lower_capacity_holds_and_every_version_is_kept(market):
    market.deliver()
    upload_network(NORTH, market.id, {"lines": [{"id": "N-S", "capacity_forward": [None, 70] + [None] * 22}]})
    (line,) = capacities_of(SOUTH, market.id)
    assert (line.capacity_forward_mw[:3], line.capacity_backward_mw[:3]) == ((80, 70, 80), (60, 60, 60))
    versions = [network_of(NORTH, market.id, version=n).network.lines[0].capacity_forward_mw[:2] for n in (1, 2)]
    assert versions == [(100, 100), (100, 70)]
    with pytest.raises(Forbidden):
        network_of(SOUTH, market.id, "north")


def test_a_missing_value_is_never_taken_as_zero_in_silence(market):
    configure_market(OPERATOR, BY_HAND, DAY)
    for caller in (ALPHA, BETA):
        declare_book(caller, market.id, "empty")
    partial = {"id": "N-S", "capacity_forward": [5] * 20 + [None] * 4, "capacity_backward": 0}
    upload_network(NORTH, market.id, {"lines": [partial]})
    close_gate(OPERATOR, market.id, "Now.")
    state = take_due_steps(market.id)
    assert (state.stage, state.seal) == (Stage.CLOSED, None)
    assert state.seal_problems == [
        "exchange 'gamma' has no orders, and has not declared its book empty",
        "line 'N-S' has no `capacity_forward` for periods 21-24",
    ]
    assert [[gap.id for gap in auction_detail(one, market.id).missing] for one in (ALPHA, GAMMA, SOUTH)] == [
        [],
        ["gamma"],
        ["N-S"],
    ]
    assert accept_missing_inputs(OPERATOR, market.id, "No word from them.").event.missing == state.seal_problems
    assert parse_case(read_blob(take_due_steps(market.id).seal.case_blob)).lines[0].capacity_forward_mw[19:21] == (5, 0)


def test_capacities_that_cross_are_flagged_and_never_sealed(market):
    market.deliver()
    record = upload_network(NORTH, market.id, {"lines": [{"id": "N-S", "capacity_backward": -90}]})
    assert (
        record.event.flags
        == network_of(SOUTH, market.id).flags
        == ["line 'N-S': its capacities allow no flow in periods 1-24"]
    )
    upload_network(SOUTH, market.id, {"lines": [{"id": "N-S", "capacity_forward": 95}]})
    assert auction_detail(NORTH, market.id).networks["north"].flags == []
    upload_network(SOUTH, market.id, {"lines": [{"id": "N-S", "capacity_forward": 0}]})
    assert "allow no flow" in market.close().seal_problems[0]


def test_a_domain_that_cannot_be_met_is_flagged_at_once(market):
    configure_market(OPERATOR, FLOW_BASED, DAY)

    def upload(tso, name, period, ram, factor):
        row = {"id": name, "period": period, "ram": ram, "ptdf": {"N": factor}}
        return upload_network(tso, market.id, {"flow_based": [{"id": "core", "constraints": [row]}]}).event.flags

    assert upload(NORTH, "forces export", 3, -50, -1) == []
    assert upload(SOUTH, "limits export", 3, 40, 1) == [
        "region 'core': no net positions meet its constraints in period 3"
    ]
    assert upload(SOUTH, "limits export", 3, 60, 1) == []
    assert [gap.periods[:3] for gap in auction_detail(NORTH, market.id).missing] == [[1, 2, 4]]


def test_a_tso_acts_only_on_its_own_borders(market):
    wider = SETUP | {"zones": [*SETUP["zones"], {"id": "E", "price_min": 0, "price_max": 100}]}
    configure_market(OPERATOR, wider | {"lines": [*SETUP["lines"], {"id": "S-E", "from": "S", "to": "E"}]}, DAY)
    lines = [{"id": "N-S", "capacity_forward": "wide"}, {"id": "S-E"}, {"id": "X"}, {"id": "N-S", "ramp_up": [1, 2]}]
    assert faults(upload_network, NORTH, market.id, {"lines": lines, "zones": [{"id": "S", "ramp_up": 5}]})[1:] == [
        "lines[1] ('S-E'): north does not act on this line",
        "lines[2] ('X'): the market has no such line",
        "lines[3] ('N-S'): `ramp_up` has 2 values, but the day has 24 periods",
        "zones[0] ('S'): north does not act on this zone",
    ]
    assert [line.id for line in capacities_of(NORTH, market.id)] == ["N-S"]


@pytest.mark.parametrize(
    ("gate", "fault"),
    [
        ("15:00:00", "timetable: `results_due` (12:55:00) must be after `gate_closes`"),
        ("10:00:00", "timetable: `capacities_due` (10:30:00) must not be after `gate_closes`"),
    ],
)
def test_a_timetable_must_run_in_order(market, gate, fault):
    assert faults(configure_market, OPERATOR, SETUP | {"timetable": {"gate_closes": gate}}, DAY) == [fault]


def test_a_new_set_up_may_not_void_what_was_acknowledged(market):
    market.deliver()
    narrow = [zone | {"price_max": 250} for zone in SETUP["zones"]]
    assert "the book of beta would not fit" in faults(configure_market, OPERATOR, SETUP | {"zones": narrow}, DAY)[0]
    assert "periods cannot change" in faults(configure_market, OPERATOR, SETUP | {"period_minutes": 15}, DAY)[0]
    assert "must stay one" in faults(configure_market, OPERATOR, SETUP | {"parties": SETUP["parties"][1:]}, DAY)[0]
    before = market.state
    configure_market(OPERATOR, SETUP | {"zones": narrow}, DAY.replace(day=11))
    assert market.state == before
