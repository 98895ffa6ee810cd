"""The ways in which large books get their prices and their choice among equals, on books with known answers."""

import pytest

from solver import parse_case, reference
from solver.backends import minimise, parts
from solver.clearing.prices import mid_points
from solver.clearing.tie_breaks import problem
from tests.solver.known import THOROUGH, departures, faults, known, names_in
from tests.solver.properties import disagreement, invalidity, solved
from tests.solver.random_books import MIXES, random_book

CORNERS = [name for name in names_in("corners") if THOROUGH or "lossy" in name]
EXAMPLES = [name for name in names_in("examples") if THOROUGH or name.startswith(("t-rights", "t-storage", "4-merit"))]


@pytest.fixture(autouse=True)
def every_problem_is_large(monkeypatch):
    for module in (minimise, mid_points, problem):
        monkeypatch.setattr(module, "MANY_COLUMNS", 0)
    monkeypatch.setattr(minimise, "FEW_COLUMNS", 0)
    monkeypatch.setattr(minimise, "SHORT_ROW", 1)
    monkeypatch.setattr(minimise, "NEAR", 1.0)
    monkeypatch.setattr(parts, "COLUMNS_A_BATCH", 8)


@pytest.mark.parametrize(("folder", "names"), [("corners", CORNERS), ("examples", EXAMPLES)])
def test_the_known_answers_are_found(folder, names):
    for name in names:
        book, expected = known(name, folder)
        result = solved(book)
        assert departures(expected, result) == [], name
        assert not result.has_solution or faults(book, result) == [], name


@pytest.mark.parametrize("mix", list(MIXES) if THOROUGH else ["network", "rights", "stores"])
@pytest.mark.parametrize("seed", range(1, 10 if THOROUGH else 2))
def test_exhaustive_search_agrees(mix, seed):
    book = random_book(seed, mix)
    result = solved(book)
    assert invalidity(book, result) == []
    assert disagreement(book, result, reference.solve(parse_case(book))) == []
