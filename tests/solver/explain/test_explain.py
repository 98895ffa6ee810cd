"""The figures here are worked out by hand from the examples' books."""

import json
import re

import msgspec
import pytest

from ops.cli.main import main
from solver import Limits, parse_case, solve, write_result
from solver.explain import Explainer, UnknownSubject
from tests.solver.known import CASES, THOROUGH, known
from tests.solver.random_books import MIXES, random_book

NONSENSE = re.compile(r"more than the result's gap|nan|inf\b|  |''")


def explainer(book):
    case = parse_case(known(book)[0] if isinstance(book, str) else book)
    result = solve(case, Limits(node_limit=200))
    return Explainer(case, result) if result.has_solution else None


def one_zone(orders, **more):
    rows = [dict(zip(("id", "side", "quantity", "price"), row, strict=True), zone="A", period=1) for row in orders]
    return {"format": 1, "periods": 1, "zones": [{"id": "A", "price_min": 0, "price_max": 500}], "orders": rows, **more}


def every_id(book):
    complex_orders = book.get("complex_orders", [])
    lists = [book.get(name, []) for name in ("orders", "blocks", "flexible_orders", "storage_orders")]
    return [one["id"] for found in (*lists, complex_orders, *(o["orders"] for o in complex_orders)) for one in found]


@pytest.mark.parametrize(
    ("example", "order", "fate", "reason", "figures", "related"),
    [
        ("1-interpolated", "s", "partly accepted", "interpolated", {}, []),
        ("4-merit", "s2", "partly accepted", "merit", {"margin": 0}, []),
        ("2-profile", "q", "rejected", "out_of_the_money", {"price": 55, "margin": -1, "surplus_eur": -120}, []),
        ("2-partial-block", "b", "partly accepted", "at_the_money", {"ratio": 0.7}, []),
        ("2-linked", "p1", "accepted", "covered_by_children", {"surplus_eur": -500, "cover_eur": 1500}, ["c1"]),
        ("2-linked", "c3", "rejected", "parent_rejected", {"family_eur": -200}, ["p3"]),
        ("2-linked", "p3", "rejected", "out_of_the_money", {"cover_eur": 300}, ["c3"]),
        ("2-exclusive", "a", "rejected", "sibling_won", {"sibling_eur": 1500, "best_welfare_change_eur": -500}, ["b"]),
        ("3-minimum-income", "m", "accepted", "income_met", {"income_eur": 12_000, "needed_eur": 11_000}, []),
        ("3-minimum-income", "n", "rejected", "income_short", {"excess_eur": -1000}, []),
        ("3-minimum-income", "n1", "rejected", "order_inactive", {"excess_eur": -1000}, ["n"]),
        ("3-scheduled-stop", "n1", "accepted", "in_the_money", {}, ["n"]),
        ("3-load-gradient", "g", "accepted", "always_active", {"energy_mwh": 170}, []),
        ("3-load-gradient", "g1", "partly accepted", "load_gradient", {"margin": -5}, ["g"]),
        ("3-scalable", "u1", "partly accepted", "minimum_power", {"accepted_mw": 40}, ["u"]),
        ("3-scalable", "v", "rejected", "income_short", {"income_eur": 1300, "needed_eur": 1400}, []),
        (
            "t-loop-rejected",
            "empty",
            "rejected",
            "out_of_the_money",
            {"loop_surplus_eur": -100, "margin": 10},
            ["fill"],
        ),
        ("t-loop", "fill", "accepted", "covered_by_loop", {"ratio": 1}, ["empty"]),
        ("t-storage", "store", "accepted", "best_schedule", {}, []),
        ("t-storage-marginal", "store", "accepted", "at_the_money", {"bought_mwh": 125, "sold_mwh": 100}, []),
    ],
)
def test_each_kind_of_order_gets_its_reason(example, order, fate, reason, figures, related):
    answer = explainer(example).order(order)
    assert (answer.fate, answer.reason, answer.related) == (fate, reason, related)
    assert {name: answer.figures[name] for name in figures} == pytest.approx(figures)


def test_plain_orders_are_in_or_out_of_the_money_or_curtailed():
    ask = explainer(one_zone([("s", "sell", 100, 20), ("dear", "sell", 9, 23.5), ("b", "buy", 60, 90)])).order
    assert ask("dear").headline == "Rejected: it is out of the money by 3.50 EUR/MWh."
    assert ask("b").headline == "Accepted: it is in the money by 70.00 EUR/MWh."
    assert ask("s").headline == "Partly accepted: it is at the money."
    short = explainer(one_zone([("s", "sell", 100, 20), ("a", "buy", 150, 500), ("b", "buy", 50, 500)]))
    assert short.order("a").headline == "Partly accepted: it is curtailed by 75 MW."
    assert short.price("A", 1).figures["curtailed_mw"] == 100


def test_a_price_at_its_limit_without_scarcity_still_names_its_marginal_order():
    answer = explainer(one_zone([("s", "sell", 100, 0), ("b", "buy", 60, 90), ("free", "buy", 70, 0)])).price("A", 1)
    assert (answer.reason, answer.related[0]) == ("marginal_orders", "free")


def test_a_pun_order_is_judged_by_the_national_price():
    book, asked = known("4-pun")[0], explainer("4-pun")
    answer = asked.order(next(order["id"] for order in book["orders"] if order.get("pun")))
    assert answer.figures["price"] == pytest.approx(asked.facts.result.pun_prices[0])
    assert "national price" in answer.sentences[1]


def test_forced_in_a_block_moves_the_price_against_itself():
    answer = explainer("2-paradoxical-rejection").order("y")
    assert answer.reason == "paradoxically_rejected"
    assert [answer.figures[name] for name in ("price", "forced_price", "forced_loss_eur")] == [80, 20, 750]
    assert "proves that no valid result accepts it" in answer.sentences[-1]


def test_forced_in_a_block_makes_another_lose():
    answer = explainer("2-deep-rejection-allowed").order("small")
    assert (answer.related, answer.figures["best_welfare_change_eur"]) == (["big"], -1750)
    assert "'big' would lack 2,000.00 EUR" in " ".join(answer.sentences)


def test_on_a_large_day_a_repair_stands_in_for_the_search():
    book = known("2-deep-rejection-allowed")[0]
    book["blocks"] += [book["blocks"][0] | {"id": f"idle-{n}", "price": 400 + n} for n in range(500)]
    answer = explainer(book).order("small")
    assert answer.figures["best_welfare_change_eur"] == -1750
    assert "the best result that a short search found with it would reject 'big'" in answer.sentences[-1]


def test_forced_in_a_block_curtails_price_takers():
    assert "would curtail 50 MWh more" in " ".join(explainer("7-local-matching").order("b").sentences)


@pytest.mark.parametrize(
    "entry",
    [
        {"flexible_orders": [{"id": "x", "zone": "A", "side": "sell", "price": 25, "quantity": 60}]},
        {
            "complex_orders": [
                {
                    "id": "x",
                    "zone": "A",
                    "variable_term": 25,
                    "orders": [{"id": "x1", "period": 1, "quantity": 60, "price": 0}],
                }
            ]
        },
    ],
)
def test_flexible_and_complex_orders_are_forced_in_too(entry):
    orders = [("low", "sell", 70, 20), ("high", "sell", 100, 80), ("b", "buy", 100, 90)]
    answer = explainer(one_zone(orders, **entry)).order("x")
    assert answer.reason == "paradoxically_rejected"
    assert (answer.figures["forced_price"], answer.figures["forced_loss_eur"]) == (20, 300)


def test_a_proof_about_one_period_is_not_told_as_one_about_the_flexible_order():
    """In period 1 it would ruin its own price. In period 2 it fits, at the cost of the block."""
    book = one_zone([("low", "sell", 70, 20), ("high", "sell", 100, 80), ("b", "buy", 100, 90)]) | {"periods": 2}
    book["orders"] += [
        {"id": "b2", "zone": "A", "period": 2, "side": "buy", "quantity": 70, "price": 90},
        {"id": "s2", "zone": "A", "period": 2, "side": "sell", "quantity": 70, "price": 50},
    ]
    book["blocks"] = [{"id": "cheap", "zone": "A", "side": "sell", "price": 5, "quantities": {"2": 60}}]
    book["flexible_orders"] = [{"id": "x", "zone": "A", "side": "sell", "price": 25, "quantity": 60}]
    assert explainer(book).order("x").sentences[-1].endswith("proves that no valid result accepts it for period 1.")
    assert explainer(book | {"blocks": []}).order("x").fate == "accepted"


def test_a_full_line_between_two_zones_at_their_limit_is_told():
    book = one_zone([("s", "sell", 100, 20), ("a", "buy", 101, 500)])
    book["zones"].append(book["zones"][0] | {"id": "B"})
    book["orders"].append(book["orders"][1] | {"id": "b", "zone": "B", "quantity": 900})
    book["lines"] = [{"id": "AB", "from": "A", "to": "B", "capacity_forward": 10, "capacity_backward": 10}]
    assert explainer(book).price("B", 1).sentences == [
        "B imports 10 MW.",
        "890 MW of price-taking buys are curtailed.",
        "A is at its price limit too, and line AB is full, with 10 MW from A to B.",
    ]


def test_an_identical_twin_does_not_stand_in_for_the_forced_block():
    blocks = [{"id": name, "zone": "A", "side": "sell", "price": 25, "quantities": {"1": 20}} for name in "xy"]
    orders = [("low", "sell", 70, 20), ("high", "sell", 100, 80), ("b", "buy", 100, 90)]
    answer = explainer(one_zone(orders, blocks=blocks)).order("y")
    assert answer.figures["best_welfare_change_eur"] == 0
    assert "would reject 'x', and would give the same welfare" in answer.sentences[-1]


@pytest.mark.parametrize(
    ("example", "reason", "words"),
    [
        ("5-congested", "marginal_orders", "B is dearer than A by 30.00 EUR/MWh: line AB is full, with 250 MW"),
        ("5-line-ramp", "marginal_orders", "line AB is held by its ramp limit at 100 MW"),
        ("5-line-set-ramp", "marginal_orders", "the ramp limit of the line set"),
        ("5-position-ramp", "marginal_orders", "The net position of A is at its ramp limit"),
        ("5-daily-ramp", "marginal_orders", "A has used up its daily ramping reserve"),
        ("5-loss", "marginal_orders", "the loss of 20.00% on line AB accounts for that"),
        ("5-tariff", "marginal_orders", "the tariff of 5.00 EUR/MWh on line AB accounts for that"),
        ("5-negative-capacity", "marginal_orders", "forced by a negative capacity to carry 250 MW from B to A"),
        ("6-plain", "marginal_orders", "the binding constraint k makes 60.00 EUR/MWh"),
        ("6-intuitive", "marginal_orders", "-15.00 EUR/MWh are due to the intuitive rule"),
        ("t-export-limit", "marginal_orders", "The net position of A is at its export limit"),
        ("t-hubs", "marginal_orders", "the link XAXB carries 200 MW from XA to XB"),
        ("t-rights-empty-domain", "marginal_orders", "100.0% of the rights: AB carries 80 MW from A to B"),
        ("7-narrow-limits", "price_limit", "50 MW of price-taking buys are curtailed"),
        ("8-mid-point", "mid_point", "from 20.00 EUR/MWh to 60.00 EUR/MWh"),
        ("8-mid-point-block", "marginal_orders", "'b' in A is at the money"),
        ("8-mid-point-coupled", "nearest_valid", "No congestion parts it from B"),
    ],
)
def test_each_kind_of_price_gets_its_reason(example, reason, words):
    answer = explainer(example).price("A", 1)
    assert answer.reason == reason
    assert words in " ".join(answer.sentences)


@pytest.mark.parametrize("mix", MIXES)
def test_every_question_on_random_books_has_an_answer_that_fits_the_result(mix):
    for seed in range(100 if THOROUGH else 3):
        book = random_book(seed, mix)
        if (asked := explainer(book)) is None:
            continue
        result, subs = asked.facts.result, asked.facts.subs
        taken = {*result.orders_mw, *result.block_ratios, *result.flexible_periods, *result.active_complex_orders}
        taken |= set(result.storage_schedules)
        for name in every_id(book):
            answer = asked.order(name)
            if answer.fate == "rejected":
                assert name not in taken or result.orders_mw[name] <= 1e-6, (seed, answer)
            else:
                assert name in taken, (seed, answer)
            assert (answer.fate, answer.reason) != ("rejected", "in_the_money"), (seed, answer)
            assert answer.fate == "rejected" or answer.reason != "out_of_the_money", (seed, answer)
            assert not NONSENSE.search(" ".join(answer.sentences)), (seed, answer)
            assert answer.related[:1] == [subs[name][0].id] if name in subs else name not in answer.related
        for zone, prices in result.prices.items():
            stated = [asked.price(zone, t + 1).figures.get("price") for t in range(len(prices))]
            made = [None if t in result.unpriced.get(zone, ()) else price for t, price in enumerate(prices, 1)]
            assert stated == pytest.approx(made, abs=1e-6)


def test_a_reader_learns_nothing_of_the_orders_that_are_hidden_from_it():
    asked, only_small = explainer("2-deep-rejection-allowed"), {"small": "mine"}.get
    for answer in (asked.order("small", only_small), asked.price("A", 1, only_small)):
        text = msgspec.json.encode(answer).decode()
        assert "other parties' orders" in text
        assert not re.search(r"big|small|2,?000", text)
    with pytest.raises(UnknownSubject):
        asked.order("big", only_small)


def test_a_line_with_room_is_held_by_its_full_set():
    said = " ".join(explainer("t-line-set-capacity").price("B", 1).sentences)
    assert re.search(r"the line set \S+ is full at [\d,]+ MW, and holds line", said)


def test_an_idle_store_is_told_the_price_that_it_would_need():
    book, _ = known("t-storage-marginal")
    book["storage_orders"][0]["cost"] = 60
    answer = explainer(book).order("store")
    assert answer.headline == "Rejected: its best cycle is out of the money by 5.00 EUR/MWh."
    assert answer.figures["needed_price"] == 20 / 0.8 + 60
    book["storage_orders"][0] |= {"cost": 0, "level": 500}  # full, so it would have to sell before it buys
    assert explainer(book).order("store").figures["margin"] == 20 - 80 / 0.8


def test_a_store_that_sets_a_price_is_named_only_to_those_who_may_see_it():
    asked = explainer("t-storage-marginal")
    assert asked.price("A", 2).headline.endswith("30.00 EUR/MWh: it is set at the margin by 'store'.")
    public = asked.price("A", 2, {}.get)
    assert public.headline.endswith("by other parties' orders.")
    assert "stor" not in msgspec.json.encode(public).decode()


def test_a_loop_in_the_money_is_forced_in_as_a_whole_and_tells_its_owner_no_rivals_price():
    book, _ = known("t-loop-rejected")
    book["blocks"][0]["price"] = 20
    book["orders"][2]["quantity"] = 70  # the loop's 40 MW would push out the buy's need for the dear seller
    book["orders"][2]["price"] = 33.33
    book["orders"].append({"id": "dear", "zone": "A", "period": 2, "side": "sell", "quantity": 50, "price": 80})
    asked = explainer(book)
    answer = asked.order("fill")
    assert (answer.reason, answer.figures["forced_loss_eur"]) == ("paradoxically_rejected", 1466.8)
    own = asked.order("empty", {"fill": "fill", "empty": "empty"}.get)
    assert "It would then make a loss" in " ".join(own.sentences)
    assert not re.search(r"33\.33|1,?466|s2|dear", msgspec.json.encode(own).decode())


def test_a_hubs_price_is_shown_to_staff_alone():
    asked = explainer("t-hubs")
    assert (asked.price("XA", 1).reason, asked.price("XA", 1).figures["price"]) == ("hub", 18)
    with pytest.raises(UnknownSubject, match="virtual hub"):
        asked.price("XA", 1, {}.get)
    for zone in "AB":
        assert set(asked.price(zone, 1, {}.get).figures) <= {"price", "period", "difference:A", "difference:B"}


def test_the_command(tmp_path, capsys):
    case, other = (str(CASES / "examples" / f"{name}.json") for name in ("2-paradoxical-rejection", "1-steps"))
    write_result(solve(case), result := str(tmp_path / "result.json"))

    def run(*words):
        return main(["explain", *words]), "".join(capsys.readouterr())

    status, text = run(case, result, "y")
    assert (status, text.splitlines()[0]) == (
        0,
        "y: Rejected: paradoxically, since it is in the money by 55.00 EUR/MWh.",
    )
    assert json.loads(run(case, result, "A", "--period", "1", "--json")[1])["figures"]["price"] == 80
    assert run(case, result, "A")[1].startswith("The price of A in period 1 is 80.00 EUR/MWh")
    assert run(case, result, "nobody") == (2, "error: ID: the case has no order 'nobody'\n")
    assert run(case, result, "A", "--period", "2")[0] == 2
    assert run(other, result, "A")[0] == 1
