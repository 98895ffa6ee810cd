"""An exchange's system writes a corrupt order. It must stop at the door, and never reach the solver."""

import msgspec

from auction.usecases.fallbacks.decoupling import remove_orders
from auction.usecases.intake.orders import submit_orders
from ops.drills.market import AURORA, BOREALIS, CIRRUS, OPERATOR, TSOS, book
from ops.drills.stage import Stage


def play(stage: Stage) -> None:
    stage.open()
    stage.deliver(AURORA, CIRRUS, *TSOS)
    stage.skip_to("11:39")
    corrupt = book("borealis")
    corrupt["orders"][17] |= {"quantity": -1e308}
    corrupt["orders"][40] |= {"period": 99}
    with stage.refused("The book of borealis, with two corrupt orders,"):
        submit_orders(BOREALIS, stage.id, corrupt, "replace")
    with stage.refused("The same book, cut off in transit,"):
        submit_orders(BOREALIS, stage.id, msgspec.json.encode(corrupt)[:999], "replace")
    stage.expect("the trial to name borealis", stage.trial("missing").party == "borealis")

    stage.skip_to("11:55")
    mended = book("borealis")
    mended["orders"][0] |= {"quantity": 9_999_999, "price": 4000}
    submit_orders(BOREALIS, stage.id, mended, "replace")
    stage.say("Borealis sends its book again. One order is well formed but absurd, and then its system goes down.")
    stage.skip_to("12:00")
    held = stage.expect("the result to be held for review", stage.outcome().runs[-1].held)
    stage.say(f"The result is held back: {held[0]}.")
    alert = stage.trial("price_limit")
    stage.approve(remove_orders(OPERATOR, stage.id, "borealis", alert.orders, "Borealis disowns it by telephone."))
    stage.finish()
