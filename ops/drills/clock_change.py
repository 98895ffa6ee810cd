"""The day has 25 hours, and two parties send 24. The gate is postponed while they mend their systems."""

from datetime import date

from auction.usecases.gate.closure import postpone_gate
from auction.usecases.intake.network import upload_network
from auction.usecases.intake.orders import submit_orders
from ops.drills.market import AURORA, BOREALIS, CIRRUS, GRID_EAST, GRID_NORTH, OPERATOR, book
from ops.drills.stage import Stage


def play(stage: Stage) -> None:
    stage.open(date(2025, 10, 26), days_before=3)
    stage.expect("25 periods", stage.state.periods == 25)
    stage.deliver(AURORA, CIRRUS, GRID_NORTH)
    stage.skip_to("10:20")
    with stage.refused("The upload of grid-east"):
        upload_network(GRID_EAST, stage.id, {"lines": [{"id": "Centre-East", "capacity_forward": [300] * 24}]})
    stage.deliver(GRID_EAST)
    stage.say("Grid-east sends its capacities again, for the whole day.")

    stage.skip_to("11:50")
    stage.say("Borealis sends a book for 24 hours.")
    receipt = submit_orders(BOREALIS, stage.id, book("borealis", 24), "replace")
    stage.expect("a warning about period 25", "period 25" in str(receipt.envelope.body["warnings"]))
    stage.expect("the trial to name borealis", stage.trial("missing").party == "borealis")
    postpone_gate(OPERATOR, stage.id, stage.time("12:20"), "A book lacks the day's 25th hour.")
    stage.skip_to("12:12")
    stage.deliver(BOREALIS)
    stage.say("Borealis sends all 25 hours, which clears the warning.")
    stage.skip_to("12:20")
    stage.finish()
