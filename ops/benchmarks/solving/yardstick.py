"""The yardstick Y: one continuous relaxation of the textbook model in Clarabel, which is no valid result yet."""

import sys
import time

import clarabel
import msgspec
import numpy as np
from scipy import sparse

from ops.benchmarks.solving.records import Answer
from ops.benchmarks.solving.textbook import textbook
from solver import Case, read_case


def relax(case: Case) -> Answer:
    model = textbook(case)
    rows, columns = model.balance.shape
    matrix = sparse.vstack([model.balance, sparse.eye(columns), -sparse.eye(columns)], format="csc")
    sides = np.r_[np.zeros(rows), model.high, -model.low]
    cones = [clarabel.ZeroConeT(rows), clarabel.NonnegativeConeT(2 * columns)]
    hessian = sparse.diags(model.curvature).tocsc()
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    started = time.perf_counter()
    solution = clarabel.DefaultSolver(hessian, model.cost, matrix, sides, cones, settings).solve()
    return Answer(
        version=clarabel.__version__,
        seconds=time.perf_counter() - started,
        welfare_eur=-solution.obj_val * case.period_hours,
        finished=str(solution.status) in ("Solved", "AlmostSolved"),
    )


if __name__ == "__main__":
    print(msgspec.json.encode(relax(read_case(sys.argv[1]))).decode())
