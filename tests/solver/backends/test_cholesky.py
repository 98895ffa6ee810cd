import numpy as np
import pytest
from scipy import sparse

from solver.backends.cholesky.system import Order, solve_newton_system
from solver.backends.cholesky.terms import Lines


@pytest.mark.parametrize("seed", range(5))
def test_systems_that_share_an_order_agree_with_a_dense_solve(seed):
    rng = np.random.default_rng(seed)
    narrow = sparse.random(40, 90, 0.05, "csc", rng=rng)
    wide = sparse.random(40, 6, 0.5, "csc", rng=rng)
    order = Order(46)
    for _ in range(4):
        weight = rng.uniform(0, 100, 90) * (rng.random(90) < 0.6)
        diagonal = rng.uniform(0.1, 1, 40)
        used = np.flatnonzero(rng.random(6) < 0.7)
        wide_weight = rng.uniform(1, 100, len(used))
        target = rng.normal(size=40)
        names = np.append(np.arange(40), 40 + used)
        found = solve_newton_system(
            Lines.of(narrow), weight, diagonal, Lines.of(wide[:, used]), -1 / wide_weight, target, names, order
        )
        columns = np.hstack([narrow.toarray(), wide[:, used].toarray()])
        system = columns * np.append(weight, wide_weight) @ columns.T + np.diag(diagonal)
        assert found == pytest.approx(np.linalg.solve(system, target), abs=1e-9)
