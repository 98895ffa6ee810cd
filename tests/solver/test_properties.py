"""Seeded books against exhaustive search, and against the same book written another way."""

from itertools import product

import pytest

from solver import Limits, parse_case, reference, solve
from tests.solver.hard_books import HARD_BOOKS
from tests.solver.known import THOROUGH, faults
from tests.solver.properties import dependence_on_form, disagreement, invalidity, solved
from tests.solver.random_books import MIXES, TODAYS_MIXES, random_book

TELLING_BOOKS = [
    ("odd", 5000),  # the least curtailment over a lossy line
    ("odd", 5035),  # a quadratic program that the reference's first solver calls infeasible
    *[("all", 117)] * THOROUGH,  # `max_delta_p` leaves only a small PUN volume
]


def books(first, last):
    ends = {mix: last if THOROUGH else first + (2 if mix in TODAYS_MIXES else 5) for mix in MIXES}
    return [(mix, seed) for mix, end in ends.items() for seed in range(first, end)]


@pytest.mark.parametrize(("mix", "seed"), [*books(2, 12), *TELLING_BOOKS])
def test_agrees_with_exhaustive_search(mix, seed):
    book = random_book(seed, mix)
    result = solved(book)
    assert invalidity(book, result) == []
    assert disagreement(book, result, reference.solve(parse_case(book))) == []


@pytest.mark.parametrize(("mix", "seed"), books(100, 200))
def test_shuffling_renaming_and_splitting_change_no_price_and_no_welfare(mix, seed):
    book = random_book(seed, mix)
    result = solved(book)
    assert invalidity(book, result) == []
    assert dependence_on_form(book, result, seed) == []


@pytest.mark.parametrize(("name", "seed"), list(product(HARD_BOOKS, range(10 if THOROUGH else 1))))
def test_hard_books_clear_with_a_proof(name, seed):
    book = HARD_BOOKS[name](seed)
    result = solve(book, Limits(time_limit_s=120))
    assert result.status == "optimal"
    assert faults(book, result) == []
