"""The textbook MILP in HiGHS: the welfare problem, its dual, and a row that makes their values meet.

That row holds only where every order is content with the prices. A big M excuses a rejected block.
For step orders, fill-or-kill blocks and lossless lines. Usage: CASE SECONDS.
"""

import sys
import time

import highspy
import msgspec
import numpy as np
from scipy import sparse

from ops.benchmarks.solving.records import Answer
from ops.benchmarks.solving.textbook import textbook
from solver import Case, read_case

GAP_EUR = 1.0


def clear(case: Case, time_limit_s: float) -> Answer:
    started = time.perf_counter()
    highs = highspy.Highs()
    options = {"output_flag": False, "time_limit": time_limit_s, "mip_rel_gap": 0.0, "mip_abs_gap": GAP_EUR}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(_program(case))
    found_so_far: list[tuple[float, float]] = []

    def note(event: highspy.HighsCallbackEvent) -> None:
        welfare_eur = -event.data_out.objective_function_value * case.period_hours
        found_so_far.append((time.perf_counter() - started, welfare_eur))

    highs.cbMipImprovingSolution.subscribe(note)
    highs.run()
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return Answer(
        version=highs.version(),
        seconds=time.perf_counter() - started,
        welfare_eur=-info.objective_function_value * case.period_hours if found else None,
        finished=highs.getModelStatus() == highspy.HighsModelStatus.kOptimal,
        first=next(iter(found_so_far), None),
        seeks_proof=True,
    )


def _program(case: Case) -> highspy.HighsLp:
    """The columns are x, the prices, the duals of x's upper bounds, and those of the flows' lower bounds."""
    model = textbook(case)
    infinity = highspy.kHighsInf
    places, count = model.balance.shape
    flows = slice(model.blocks.stop, count)
    price_min = np.repeat([zone.price_min for zone in case.zones], case.periods)
    price_max = np.repeat([zone.price_max for zone in case.zones], case.periods)

    profiles = model.balance[:, model.blocks].T
    big_m = np.zeros(count)
    best_income = profiles.maximum(0) @ price_max + profiles.minimum(0) @ price_min
    big_m[model.blocks] = np.maximum(0, best_income - model.cost[model.blocks])

    eye = sparse.eye(count, format="csc")
    matrix = sparse.bmat(
        [
            [model.balance, None, None, None],
            [-sparse.diags(big_m), -model.balance.T, eye, -eye[:, flows]],  # surplus >= income - cost - M (1 - x)
            [model.cost[None], None, model.high[None], -model.low[None, flows]],  # all surplus <= welfare
        ],
        format="csc",
    )
    duals = count + len(model.low[flows])
    surplus_high = np.r_[np.full(flows.start, infinity), -model.cost[flows]]
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_ = np.r_[model.cost, np.zeros(places + duals)]
    program.col_lower_ = np.r_[model.low, price_min, np.zeros(duals)]
    program.col_upper_ = np.r_[model.high, price_max, np.full(duals, infinity)]
    program.row_lower_ = np.r_[np.zeros(places), -model.cost - big_m, -infinity]
    program.row_upper_ = np.r_[np.zeros(places), surplus_high, 0.0]
    program.a_matrix_.start_ = matrix.indptr
    program.a_matrix_.index_ = matrix.indices
    program.a_matrix_.value_ = matrix.data
    kinds = np.full(matrix.shape[1], highspy.HighsVarType.kContinuous, dtype=object)
    kinds[model.blocks] = highspy.HighsVarType.kInteger
    program.integrality_ = list(kinds)
    return program


if __name__ == "__main__":
    print(msgspec.json.encode(clear(read_case(sys.argv[1]), float(sys.argv[2]))).decode())
