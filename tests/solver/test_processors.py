"""No processor steers the search: the same books take the same course under emulation, and the code cannot differ."""

import ast
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import solver
from ops.benchmarks.processors import can_emulate, course, emulated_courses
from solver.clearing.recording import make_record
from solver.generate import generate
from solver.work import Work
from tests.solver.known import CASES
from tests.solver.random_books import random_book
from tests.solver.search.books import enumerated, tight_book

NODE_LIMIT = 6
EXAMPLES = [
    *("examples/1-span", "examples/2-linked", "examples/2-flexible", "examples/2-published-prices-checked"),
    *("examples/3-load-gradient", "examples/3-scalable", "examples/4-merit", "examples/4-pun", "examples/5-loss"),
    *("examples/5-daily-ramp", "examples/6-intuitive", "examples/7-table-2-ratio", "corners/held-position-ramp"),
    *("examples/t-rights-mixed", "examples/t-exchanges", "examples/t-storage-marginal", "examples/t-max-ratio"),
    *("examples/t-loop", "examples/t-hubs", "examples/t-export-limit", "examples/t-line-set-capacity"),
]
# These judge or make a case. They compare with tolerances far above any rounding, or round what they write.
APART = {"verify", "reference", "generate"}
# BLAS has its own code for each processor, and so have NumPy and the C library for powers and their kin.
DISPATCHED = {
    *("dot", "vdot", "vecdot", "inner", "matmul", "tensordot", "einsum", "linalg", "convolve", "polyfit"),
    *("exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "pow", "power", "geomspace", "logspace", "cbrt"),
    *("sin", "cos", "tan", "tanh", "arctan", "arctan2", "hypot", "argpartition", "fastmath"),
}


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    """A book of each rule family, and some in which cuts, income bounds and heuristics are at work."""
    books = [generate("small", 3), tight_book(1, 1, 5), tight_book(2, 2, 4, True)]
    books += [random_book(1, mix) for mix in ("network", "scarcity")]
    folder = tmp_path_factory.mktemp("books")
    for number, book in enumerate(books):
        (folder / f"{number}.json").write_text(json.dumps(book))
    return sorted(folder.iterdir()) + [CASES / f"{name}.json" for name in EXAMPLES]


@pytest.mark.skipif(not can_emulate(), reason="needs qemu-x86_64 on an x86-64 machine")
def test_an_older_processor_finds_the_same_incumbents_nodes_and_digests(paths):
    emulated = dict(zip(paths, emulated_courses(paths, NODE_LIMIT), strict=True))
    assert emulated == {path: course(path, NODE_LIMIT) for path in paths}


def test_no_product_of_dense_arrays_is_taken(paths):
    command = [sys.executable, "-m", "tests.solver.dense_products", ",".join(APART), *map(str, paths)]
    assert subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout == ""


def test_a_record_holds_none_of_the_noise_in_an_allocation():
    market, solutions = enumerated(2, 3, 0)
    for solution in solutions:
        exact = solution.prices.allocation
        digests = set()
        for noise_mw in (-3e-13, 0.0, 3e-13):
            noisy = replace(exact, x=exact.x + noise_mw * (np.arange(len(exact.x)) < len(market.program.curves)))
            prices = replace(solution.prices, allocation=noisy)
            digests.add(make_record(market, prices, solution.states, None, Work()).digest())
        assert len(digests) == 1


def is_dispatched(node):
    match node:
        case ast.Attribute(attr=name) | ast.keyword(arg=name) if name in DISPATCHED:
            return True
        case ast.ImportFrom(module=str(module), names=names):
            return bool(DISPATCHED & {*module.split("."), *(alias.name for alias in names)})
        case ast.Call(func=ast.Attribute(attr="argsort"), keywords=keywords):
            return "kind" not in [keyword.arg for keyword in keywords]
        case ast.BinOp(op=ast.Pow(), left=base, right=exponent):
            return ast.unparse(exponent) != "2" and ast.unparse(base) not in ("2", "10")
    return False


def test_the_solver_calls_nothing_whose_last_bits_depend_on_the_processor():
    root = Path(solver.__file__).parent
    found = [
        f"{path.relative_to(root)}:{node.lineno}"
        for path in root.rglob("*.py")
        if path.relative_to(root).parts[0] not in APART
        for node in ast.walk(ast.parse(path.read_text()))
        if is_dispatched(node)
    ]
    assert found == []
