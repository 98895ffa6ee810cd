"""Bad days to rehearse. Each module with a `play(stage)` is one drill, and its docstring says what goes wrong."""

NAMES = ("corrupt-order", "fat-finger", "late-book", "missing-capacity", "clock-change", "solver-crash")


class DrillFailed(Exception):
    """The platform did not do what the runbook says that it does."""
