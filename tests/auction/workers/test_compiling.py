from types import SimpleNamespace

from auction.workers.tasks import compiling
from ops.cli.main import main
from solver.model.newton import descent
from solver.search.bounds.min_income import price_ranges
from solver.search.heuristics.annealing import chain


def test_a_worker_compiles_once_and_only_for_a_large_auction(market, monkeypatch):
    started = []
    scheduler = SimpleNamespace(start_beside=lambda name, work: started.append(name))
    routine = compiling.Compiling()
    routine.tick(scheduler)
    assert started == []
    monkeypatch.setattr(compiling, "LARGE_GRID", 2 * 24)
    routine.tick(scheduler)
    routine.tick(scheduler)
    assert started == ["compiling"]


def test_the_made_up_books_reach_each_method_that_has_compiled_loops(monkeypatch):
    reached = set()

    def noting(module, name):
        loop = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *arguments: reached.add(name) or loop(*arguments))

    noting(descent, "solve_newton_system")
    noting(chain, "walk")
    noting(price_ranges, "tighten")
    assert main(["prepare"]) == 0
    assert reached == {"solve_newton_system", "walk", "tighten"}
