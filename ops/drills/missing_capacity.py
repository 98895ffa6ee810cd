"""A TSO gives no capacities. They are not taken as zero in silence: the border is decoupled before the gate."""

from auction.analysis.previews.usecases import price_options
from auction.usecases.fallbacks.decoupling import decouple
from ops.drills.market import EXCHANGES, GRID_NORTH, OPERATOR
from ops.drills.stage import Stage


def play(stage: Stage) -> None:
    stage.open(days_before=1)
    stage.deliver(*EXCHANGES, GRID_NORTH)
    stage.skip_to("10:30")
    stage.say("Capacities are due, and grid-east has sent none.")
    stage.expect("the trial to name the line", "Centre-East" in stage.trial("missing").message)

    stage.skip_to("11:30")
    price_options(OPERATOR, stage.id)
    partial, full = stage.options()
    stage.expect("one border to cost less than all", 0 < (partial.lost_welfare_eur or 0) < (full.lost_welfare_eur or 0))
    stage.approve(decouple(OPERATOR, stage.id, partial.decoupling, "No capacities by 11:30."))
    stage.skip_to("12:00")
    stage.finish()
    stage.expect("the result to be marked", stage.state.fallback)
