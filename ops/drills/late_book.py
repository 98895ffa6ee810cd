"""An exchange misses the gate. The rest clear without it, and its zone clears on its own later."""

from auction.usecases.fallbacks.decoupling import decouple
from auction.usecases.intake.orders import submit_orders
from ops.drills.market import AURORA, BOREALIS, CIRRUS, OPERATOR, TSOS, book
from ops.drills.stage import Stage


def play(stage: Stage) -> None:
    stage.open(days_before=1)
    stage.deliver(AURORA, BOREALIS, *TSOS)
    stage.skip_to("12:00")
    problems = stage.expect("the seal to be refused", stage.outcome().seal_problems)
    stage.say(f"The gate has closed, and the case is not sealed: {problems[0]}.")
    with stage.refused("The book of cirrus, seconds late,"):
        stage.deliver(CIRRUS)
    mildest = stage.options()[0].decoupling
    stage.skip_to("12:55")
    stage.wait_for("a notice of the delay", lambda: stage.state.delay_announced_at)

    stage.skip_to("13:00")
    times = stage.time("13:15"), stage.time("14:00")
    stage.approve(decouple(OPERATOR, stage.id, mildest, "Cirrus has no book by 13:00.", *times))
    submit_orders(BOREALIS, stage.id, {"withdraw": ["Centre-18-1"]}, "amend")
    stage.say("Borealis adapts its book to a market without East.")
    stage.skip_to("13:15")
    stage.finish()
    stage.expect("the result to be marked", stage.state.fallback)

    stage.skip_to("13:40")
    local = f"{stage.day}-local-1"
    submit_orders(CIRRUS, local, book("cirrus"), "replace")
    stage.say("Cirrus is back, and sends its book to the local auction.")
    stage.skip_to("14:00")
    stage.finish(local)
