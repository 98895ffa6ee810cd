"""The proved gap against time, as SVG: a line for each run, and a ring for each book's target."""

import io

from ops.benchmarks.solving.records import Saved
from ops.benchmarks.solving.targets import TARGETS
from solver.extras import requiring_analysis

FLOOR_EUR = 1.0
FLOOR_S = 1e-3


def gap_plot(saved: Saved) -> str:
    """Empty where no search has an incumbent."""
    with requiring_analysis():
        from matplotlib import rc_context
        from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.8), layout="constrained")
    axes = figure.subplots()
    traced = [run for run in saved.runs if run.kind == "search" and run.history and not run.fault]
    for index, target in enumerate(target for target in TARGETS if target.kind == "search"):
        runs = [run for run in traced if target.covers(run.book)]
        for run in runs:
            seconds = [max(point.seconds, FLOOR_S) for point in run.history]
            gaps_eur = [max(point.gap_eur, FLOOR_EUR) for point in run.history]
            end_s = max(run.solve_s or 0, seconds[-1])
            axes.step([*seconds, end_s], [*gaps_eur, gaps_eur[-1]], f".-C{index}", where="post", markevery=[0])
        if runs:
            goal_s = (target.within_y or 1) * runs[0].sitting.y_s
            axes.plot(goal_s, max(target.gap_eur, FLOOR_EUR), f"oC{index}", fillstyle="none", label=target.books)
    if not axes.lines:
        return ""
    axes.set(xscale="log", xlabel="Seconds since the case was loaded", yscale="log", ylabel="Proved gap, EUR")
    axes.grid(color="0.9")
    figure.legend(title="Book, and its target", loc="outside right upper")
    svg = io.StringIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "gap"}):  # the same figures give the same file
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()
