"""Verdicts, tables and the plot, from made-up rows whose answers are worked out by hand."""

from xml.etree import ElementTree

import pytest

from ops.benchmarks.solving import page, verdicts
from ops.benchmarks.solving.plot import gap_plot
from ops.benchmarks.solving.records import Answer, Match, Point, Run, Saved, Sitting

MISSED = "**missed**"


def run(book, seed=1, kind="search", y_s=20.0, first_s=0.2, **changes):
    sitting = Sitting(command="noonbell bench", day="2026-01-01", machine="a machine", load=0, y_s=y_s, y_measured=True)
    usual = {"threads": 2, "time_limit_s": 40.0, "wall_s": 3.0, "peak_mb": 300.0, "status": "optimal", "solve_s": 2.0}
    usual |= {"welfare_eur": 1e9, "gap_eur": 0.0, "first": Point(first_s, 1, 500.0)}
    return Run(kind=kind, book=book, seed=seed, sitting=sitting, **usual | changes)


def saved(*runs, matches=()):
    return Saved(format=1, runs=list(runs), matches=list(matches))


def last_cells(rows):
    return [row[-1] for row in rows]


def test_generated_books_are_judged_by_the_worst_seed():
    short = run("cosmos", 3, first_s=0.6, status="feasible", gap_eur=77.0)
    first, proof = verdicts.table_rows(saved(run("cosmos", 1), run("cosmos", 2, first_s=0.51, solve_s=30.0), short))
    assert first[2:] == ("First incumbent within Y/40", "0.60 s = Y/33.3", "0.20 s to 0.60 s", MISSED)
    assert proof[3:] == ("not reached", "2.00 s to 30.0 s; gap left: 77 EUR (seed 3)", MISSED)


def test_one_slow_real_case_misses_the_target():
    days = [run(f"gme-{day}", None, "proof", wall_s=wall_s) for day, wall_s in enumerate((1.0, 1.0, 3.4))]
    assert last_cells(verdicts.table_rows(saved(*days[:2]))) == ["met"]
    assert last_cells(verdicts.table_rows(saved(*days))) == [MISSED]


def test_a_rejected_result_meets_nothing_and_is_listed():
    rows = saved(run("cosmos", fault="the verifier rejects the result: balance"))
    assert last_cells(verdicts.table_rows(rows)) == [MISSED, MISSED]
    assert "- cosmos 1: the verifier rejects" in page.markdown(rows)
    assert "passed the verifier" not in page.markdown(rows)


def test_the_first_incumbent_is_judged_by_the_worst_seed():
    worst = run("cosmos", 2, "first", first=Point(0.9, 1, 1001.0), wall_s=5.1, peak_mb=1001.0)
    assert last_cells(verdicts.first_rows(saved(run("cosmos", 1, "first"), worst))) == ["met", MISSED, MISSED, MISSED]


def test_larger_books_are_held_against_the_same_seed_of_cosmos():
    large = run("cosmos-x10", 2, "first", wall_s=33.0, peak_mb=3900.0)
    rows = list(verdicts.table_rows(saved(run("cosmos", 1, "first", wall_s=1.0), run("cosmos", 2, "first"), large)))
    assert [(row[3], row[-1]) for row in rows] == [("33.0 s = 11.0 times", "met"), ("3,900 MB = 13.0 times", MISSED)]


def test_a_merged_row_replaces_its_like_and_keeps_its_own_yardstick():
    rows = saved(run("small", solve_s=15.0), run("steps", solve_s=99.0))
    rows.merge(saved(run("steps", y_s=10.0, solve_s=15.0)))
    assert [(row[0], row[3]) for row in verdicts.table_rows(rows)] == [
        ("`steps`", "15.0 s = 1.5 Y"),
        ("`small`", "15.0 s = Y/1.33"),
    ]


@pytest.mark.parametrize(("one_s", "digest", "verdict"), [(60, "a", "met"), (59, "a", MISSED), (60, "x", MISSED)])
def test_threads_must_be_sooner_and_change_no_incumbent(one_s, digest, verdict):
    history = [Point(10, 1, 9000), Point(40, 5, 4000), Point(150, 20, 3000), Point(200, 30, 3000)]
    many = run("europe", history=history, nodes=30, digests=[(1, "a"), (20, "b")])
    figures = {"history": [Point(one_s, 5, 4000)], "nodes": 5, "digests": [(1, digest)], "time_limit_s": 100.0}
    rows = saved(many, run("europe", kind="one-thread", **figures))
    assert last_cells(verdicts.thread_rows(rows)) == [verdict]
    assert bool(verdicts.faults(rows)) == (digest == "x")


@pytest.mark.parametrize(
    ("limit_s", "solve_s", "verdict"), [(3, 3.9, "met"), (3, 4.1, MISSED), (200, 203.9, "met"), (3, 1.9, MISSED)]
)
def test_the_time_limit_holds_to_a_second_or_two_percent(limit_s, solve_s, verdict):
    cut = run("europe", stopped_by="time_limit", time_limit_s=limit_s, solve_s=solve_s)
    assert last_cells(verdicts.limit_rows(saved(cut))) == [verdict]


def races(theirs, **ours):
    match = Match(peer="other", ours=run("steps", kind="peer"), theirs=theirs, **ours)
    return [(row[2], row[-2], row[-1]) for row in verdicts.peer_rows(saved(matches=[match]))]


def test_a_peer_without_proof_is_held_against_our_first_result_and_our_first_that_is_as_good():
    first, level = (run("steps", kind="peer", solve_s=solve_s, status="feasible") for solve_s in (0.1, 1.0))
    theirs = Answer(version="1", seconds=5, welfare_eur=1e9)
    assert races(theirs, first=first, level=level) == [("First result", "50.0", "met"), ("Its welfare", "5.0", MISSED)]
    first.fault = "the verifier rejects the result"
    assert races(theirs, first=first) == [("First result", "0.0", MISSED), ("Its welfare", "0.0", MISSED)]


def test_a_peer_with_proof_is_held_first_against_first_and_proof_against_proof():
    first = run("steps", kind="peer", solve_s=0.1, status="feasible")
    theirs = Answer(version="1", seconds=30, welfare_eur=1e9, first=(0.5, 9e8), seeks_proof=True)
    assert races(theirs, first=first) == [("First result", "5.0", MISSED), ("Proof", "15.0", "met")]
    theirs = Answer(version="1", seconds=30, welfare_eur=None, finished=False, seeks_proof=True)
    assert races(theirs, first=first) == [("First result", "over 300.0", "met"), ("Proof", "over 15.0", "met")]


@pytest.mark.parametrize(
    ("changes", "verdict"), [({"solve_s": 2.3}, "met"), ({"solve_s": 2.5}, MISSED), ({"status": "feasible"}, MISSED)]
)
def test_a_book_is_no_slower_than_in_the_earlier_version(changes, verdict):
    rows = saved(run("steps", 1), run("steps", 2, **changes), run("steps", 3, solve_s=99.0))
    rows.earlier_runs = [run("steps", 1), run("steps", 2)]
    assert last_cells(verdicts.earlier_rows(rows)) == [verdict]


def test_a_gap_target_needs_the_gap_and_a_proof_target_the_proof():
    gap_only = {"status": "feasible", "gap_eur": 0.0}
    rows = verdicts.table_rows(saved(run("scarcity", **gap_only), run("demo-mon", None, **gap_only)))
    assert [(row[2], row[-1]) for row in rows][1:] == [
        ("Gap under 10,000 EUR within 5 Y", "met"),
        ("Proved within 3 Y", MISSED),
    ]


def test_the_plot_names_its_books_and_axes_and_is_the_same_each_time():
    traced = run("small", y_s=10.0, history=[Point(0.1, 1, 100.0), Point(1.0, 9, 0.0)], solve_s=1.0)
    drawn = gap_plot(saved(traced))
    assert {"small", "Proved gap, EUR"} <= set(ElementTree.fromstring(drawn).itertext())
    assert drawn == gap_plot(saved(traced))
    assert gap_plot(saved()) == ""
