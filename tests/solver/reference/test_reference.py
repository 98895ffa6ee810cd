"""The textbook model is only a second opinion if it gives the known answers itself."""

from fnmatch import fnmatch
from itertools import product

import numpy as np
import pytest
from scipy import sparse

from solver import parse_case, reference
from solver.reference.program import Box
from solver.reference.solving import Solver
from tests.solver.known import THOROUGH, departures, faults, known, names_in

# The reference fixes a lossy line's direction with the selection, so it cannot turn one round to choose among equals.
# Nor does it hold a zone's position back in an intuitive region, or look for the volume that a clipped price pays for.
# It heeds an empty zone's price limits, and tries a PUN order in part at one volume only, for every set of reliefs.
BEYOND_IT = (
    "*-over-lossy-line",
    "held-position-ramp",
    "*-block-at-cut-price",
    "span-at-cut-price",
    "*-with-narrow-limit",
    "pun-in-intuitive-region",
)
CORNERS = [name for name in names_in("corners") if not any(fnmatch(name, pattern) for pattern in BEYOND_IT)]
CASES = [*product(["examples"], names_in("examples")), *product(["corners"], CORNERS)]
QUICK_TINY = [*names_in("tiny")[:6], "tiny-5000", "tiny-5020", "tiny-5028"]
CASES += product(["tiny"], names_in("tiny") if THOROUGH else QUICK_TINY)


@pytest.mark.parametrize(("folder", "name"), CASES)
def test_gives_the_known_answers(folder, name):
    book, expected = known(name, folder)
    result = reference.solve(parse_case(book))
    assert departures(expected, result) == []
    if result.has_solution:
        assert faults(book, result) == []


@pytest.mark.parametrize(("cost", "best"), [(-1.0, 7.0), (1.0, 4.0)])
def test_the_best_point_heeds_both_limits_of_a_row(cost, best):
    box = Box(np.array([0.0]), np.array([10.0]))
    limits = Box(np.array([-1.0]), np.array([2.0]))
    x = Solver().best_point(np.array([5.0]), box, (np.array([cost]), np.zeros(1)), sparse.csr_array([[1.0]]), limits)
    assert x == pytest.approx([best])
