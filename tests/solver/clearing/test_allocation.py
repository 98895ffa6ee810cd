"""The exact optimum within a box."""

from solver import parse_case
from solver.clearing import allocation
from solver.model.market import Market
from solver.model.sampled import SampledRelaxation
from solver.work import Work
from tests.solver.known import known


def tolerances_asked(monkeypatch, falls_back):
    """Of the relaxation, where the first window gains nothing. `falls_back` picks the shared count or the window's."""
    market = Market(parse_case(known("1-interpolated")[0]))
    box = market.box(market.open_states(), market.scarcity.calm)
    relaxation = SampledRelaxation(market.program, box, Work())
    rough = relaxation.solve(box)
    asked = []

    def solve_window(program, box, point, last, window, work):
        monkeypatch.undo()
        falls_back(relaxation.work, work).fallbacks += 1
        return last

    relaxation.solve_for_allocation = lambda box: rough
    relaxation.solve_closely = lambda box, tolerance: asked.append(tolerance)
    monkeypatch.setattr(allocation, "_solve_window", solve_window)
    assert allocation.allocate(relaxation, box).is_optimal()
    assert relaxation.work.fallbacks == 1
    return asked


def test_its_own_fallback_refines_the_samples_and_that_of_another_thread_does_not(monkeypatch):
    assert len(tolerances_asked(monkeypatch, lambda shared, own: own)) == 1
    assert tolerances_asked(monkeypatch, lambda shared, own: shared) == []
