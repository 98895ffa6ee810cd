"""A mistaken sale of 5,787 MW at any price is confirmed without a look. The review and a second auction catch it."""

from auction.usecases.gate.closure import reopen_gate
from auction.usecases.intake.orders import submit_orders
from auction.usecases.intake.plausibility import confirm_warning
from ops.drills.market import AURORA, CIRRUS, EXCHANGES, OPERATOR, TSOS
from ops.drills.stage import Stage

SLIP = {"zone": "East", "side": "sell", "quantity": 5787, "price": -500}


def play(stage: Stage) -> None:
    stage.open(days_before=3)
    stage.deliver(*EXCHANGES, *TSOS)
    stage.skip_to("11:40")
    slips = [SLIP | {"id": f"slip-{period}", "period": period} for period in range(15, 25)]
    stage.say("Cirrus offers 5,787 MW in East at -500 EUR/MWh, for ten hours.")
    receipt = submit_orders(CIRRUS, stage.id, {"orders": slips})
    stage.expect("a warning", receipt.envelope.body["warnings"])
    alert = stage.trial("price_limit")
    stage.expect("the trial to name that submission", (alert.party, alert.event) == ("cirrus", receipt.number))
    confirm_warning(CIRRUS, stage.id, 1)
    stage.say("Cirrus confirms the warning without reading it, and nobody answers the operator's call.")

    stage.skip_to("12:00")
    held = stage.expect("the result to be held for review", stage.outcome().runs[-1].held)
    stage.say(f"The result is held back: {held[0]}.")
    stage.skip_to("12:10")
    stage.approve(reopen_gate(OPERATOR, stage.id, stage.time("12:25"), "A second auction.", ["cirrus"]))
    with stage.refused("A change by aurora"):
        submit_orders(AURORA, stage.id, {"withdraw": ["North-1-0"]}, "amend")
    submit_orders(CIRRUS, stage.id, {"withdraw": alert.orders}, "amend")
    stage.say("Cirrus withdraws the orders.")
    stage.skip_to("12:25")
    stage.finish()
