import numpy as np
import pytest
from scipy import sparse

from solver.backends.cholesky import ordering
from solver.backends.cholesky.fronts import find_tree
from solver.backends.cholesky.system import Order, solve_newton_system
from solver.backends.cholesky.terms import Lines, Terms


@pytest.mark.parametrize(("rows", "density"), [(1, 0.5), (5, 0.0), (7, 1.0), (40, 0.05), (150, 0.01), (150, 0.06)])
@pytest.mark.parametrize("seed", range(3))
def test_systems_that_share_an_order_agree_with_a_dense_solve(seed, rows, density):
    rng = np.random.default_rng(seed)
    columns = sparse.random(rows, 200, density, "csc", rng=rng)
    sums = sparse.random(200, 6, 0.1, "csc", rng=rng)
    order = Order(rows + 6)
    for _ in range(4):
        weight = rng.uniform(0, 100, 200) * (rng.random(200) < 0.6)
        diagonal = rng.uniform(0.1, 1, rows)
        used = np.flatnonzero(rng.random(6) < 0.7)
        wide_weight = rng.uniform(1, 100, len(used))
        target = rng.normal(size=rows)
        names = np.append(np.arange(rows), rows + used)
        found = solve_newton_system(
            Lines.of(columns), weight, diagonal, Lines.of(sums[:, used]), -1 / wide_weight, target, names, order
        )
        both = sparse.hstack([columns, columns @ sums[:, used]]).toarray()
        system = both * np.append(weight, wide_weight) @ both.T + np.diag(diagonal)
        assert found == pytest.approx(np.linalg.solve(system, target), abs=1e-9)


def entries_of_factor(size, edges):
    """Of a graph's matrix, in the order of minimum degree."""
    start = np.arange(0, edges.size + 1, 2)
    columns = Lines.of(sparse.csc_matrix((np.ones(edges.size), edges.ravel(), start), shape=(size, len(edges))))
    terms = Terms.of(columns, np.ones(len(edges)), Lines.of(sparse.csc_matrix((len(edges), 0))), np.ones(size))
    sequence = ordering.minimum_degree(terms)
    assert sorted(sequence) == list(range(size))
    return find_tree(terms, sequence).later.sum()


def test_a_tree_is_ordered_without_fill():
    children = np.arange(1, 500)
    parents = np.random.default_rng(0).integers(children)
    assert entries_of_factor(500, np.column_stack([parents, children])) == 499


@pytest.mark.parametrize("room", [2, 8])
def test_a_mesh_fills_less_than_half_of_its_band(monkeypatch, room):
    monkeypatch.setattr(ordering, "ROOM_FOR_MEMBERS", room)
    node = np.arange(40 * 40).reshape(40, 40)
    across = np.column_stack([node[:, :-1].ravel(), node[:, 1:].ravel()])
    down = np.column_stack([node[:-1].ravel(), node[1:].ravel()])
    assert entries_of_factor(node.size, np.vstack([across, down])) < 40 * node.size / 2
