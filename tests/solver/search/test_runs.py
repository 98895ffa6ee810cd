"""A run repeats itself, stops when told to, and outlives a numerical failure."""

import itertools
import threading
from types import SimpleNamespace

import pytest

from solver import InputError, Limits, api, encode_result, parse_case, rebuild, solve
from solver.backends import linear, quadratic
from solver.generate import generate
from solver.search import phases
from solver.verify import verify
from solver.work import NumericalFailure
from tests.solver.known import known
from tests.solver.random_books import random_book
from tests.solver.search.books import tight_book


@pytest.fixture(scope="module")
def case():
    return parse_case(generate("small", 3))


@pytest.fixture(scope="module")
def proved(case):
    found = []
    return solve(case, on_incumbent=found.append), found


def history(result):
    return [(each.node, each.welfare_eur, each.gap_eur, each.digest) for each in result.incumbents]


def test_a_node_limit_cuts_the_same_sequence_of_incumbents(case, proved):
    whole, _ = proved
    assert len(whole.incumbents) > 1
    assert history(solve(case, Limits(node_limit=whole.nodes))) == history(whole)
    cut = solve(case, Limits(node_limit=whole.incumbents[-1].node - 1))
    assert (cut.status, cut.stopped_by, history(cut)) == ("feasible", "node_limit", history(whole)[:-1])
    assert cut.welfare_eur + cut.gap_eur >= whole.welfare_eur


def treat_as_large(monkeypatch):
    monkeypatch.setattr(phases, "LARGE_GRID", 1)


@pytest.mark.parametrize("mix", ["blocks", "complex", "network", "scarcity", "odd"])
@pytest.mark.parametrize("seed", range(4))
def test_the_methods_for_large_books_prove_the_same_optimum(mix, seed, monkeypatch):
    book = random_book(seed, mix)
    usual = solve(book)
    treat_as_large(monkeypatch)
    large = solve(book, Limits(threads=2))
    assert (large.status, large.numerical_fallbacks) == (usual.status, 0)
    assert large.welfare_eur == pytest.approx(usual.welfare_eur, abs=0.01)


@pytest.mark.parametrize("name", ["5-infeasible", "7-narrow-limits", "7-ratio-base", "7-ratio-local-matching"])
def test_a_large_book_that_is_short_of_power_is_proved_too(name, monkeypatch):
    book, _ = known(name)
    usual = solve(book)
    treat_as_large(monkeypatch)
    large = solve(book)
    assert (large.status, large.stopped_by, large.numerical_fallbacks) == (usual.status, "proof", 0)
    assert large.welfare_eur == pytest.approx(usual.welfare_eur, abs=0.01)


def test_the_workers_find_the_same_incumbents_on_one_thread_and_on_three(case, proved, monkeypatch):
    treat_as_large(monkeypatch)
    one, two = (solve(case, Limits(threads=threads)) for threads in (1, 3))
    assert (history(one), one.nodes) == (history(two), two.nodes)
    assert one.welfare_eur == pytest.approx(proved[0].welfare_eur, abs=0.01)


def test_the_statistics_account_for_every_node_and_incumbent(case):
    tables = []
    result = solve(case, Limits(node_limit=30), on_statistics=tables.append)
    rows = {row.name: row for row in tables[0]}
    steps = [row for row in rows.values() if row.kind != "separator" and row.name not in ("model", "root", "recording")]
    assert sum(row.calls for row in steps) == result.nodes
    assert sum(row.found for row in steps) == len(result.incumbents) == rows["recording"].calls
    assert rows["repair cuts"].found > 0


def test_a_search_that_cannot_close_its_gap_says_that_it_stalled():
    result = solve(known("6-intuitive")[0])
    assert (result.status, result.stopped_by) == ("feasible", "stall")
    assert "cannot be closed" in result.reason


def test_every_incumbent_is_rebuilt_from_its_record(case, proved):
    whole, found = proved
    for incumbent in found:
        result = rebuild(case, incumbent.record)
        assert (result.welfare_eur, verify(case, result)) == (incumbent.welfare_eur, [])
    assert (result.orders_mw, result.prices) == (whole.orders_mw, whole.prices)
    assert b"NaN" not in encode_result(result)


def test_a_record_of_another_case_is_refused(proved):
    with pytest.raises(InputError, match=r"record\.prices"):
        rebuild(tight_book(0, 1, 0), proved[1][0].record)


@pytest.mark.parametrize("finishing_s", [1, 9])
def test_the_search_leaves_as_much_time_as_finishing_takes(case, proved, monkeypatch, finishing_s):
    clock = SimpleNamespace(now_s=0.0)

    def taking(seconds, step):
        def slow(*arguments):
            clock.now_s += seconds
            return step(*arguments)

        return slow

    node_s = 0.5
    nodes = api.Search.nodes
    monkeypatch.setattr("solver.work.time", SimpleNamespace(perf_counter=lambda: clock.now_s))
    monkeypatch.setattr(api, "Market", taking(2, api.Market))
    monkeypatch.setattr(api._Run, "_finished", taking(finishing_s, api._Run._finished))
    monkeypatch.setattr(api._Run, "_limit_reached", taking(node_s, lambda run: None))
    monkeypatch.setattr(api.Search, "nodes", lambda search: itertools.chain(nodes(search), itertools.repeat(False)))
    result = solve(case, Limits(time_limit_s=100))
    assert (result.stopped_by, clock.now_s) == ("time_limit", pytest.approx(100, abs=node_s))
    assert history(result) == history(proved[0])[: len(result.incumbents)]


def test_a_stop_keeps_the_best_result_and_a_true_gap(case, proved):
    stop = threading.Event()
    result = solve(case, on_incumbent=lambda _: stop.set(), stop=stop)
    assert (result.stopped_by, history(result)) == ("interrupt", history(proved[0])[:1])
    assert result.welfare_eur + result.gap_eur >= proved[0].welfare_eur


@pytest.mark.parametrize("every", [3, 19])
@pytest.mark.parametrize(
    ("owner", "name"), [(linear.LinearProgram, "solve"), (quadratic, "_polish"), (api, "make_record")]
)
def test_numerical_failures_are_counted_and_never_shrink_the_gap(case, proved, monkeypatch, owner, name, every):
    real, calls, found = getattr(owner, name), itertools.count(1), []

    def failing(*arguments):
        if found and next(calls) % every < 2:
            raise NumericalFailure("made up")
        return real(*arguments)

    monkeypatch.setattr(owner, name, failing)
    result = solve(case, Limits(node_limit=40), found.append)
    assert result.has_solution
    assert result.numerical_fallbacks > 0
    assert result.welfare_eur + result.gap_eur >= proved[0].welfare_eur - 0.01
