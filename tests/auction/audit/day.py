"""The test market's day, with one order of every kind and a history to tell.

S needs 120 MW of its own in every period, and falls from 50 to N's price of 10 if blocks bring more than that.
So in period 2, beta's `steady` and gamma's `small` cannot both be accepted, and `steady` earns more.
"""

from auction.usecases.gate import closure
from auction.usecases.intake import network, orders
from auction.workers.tasks.inline import execute_here, take_due_steps
from ops.cli.main import main
from tests.market import ALPHA, BETA, GAMMA, OPERATOR, SOUTH, order


def block(id, price, period, quantity, **more):
    return {"id": id, "zone": "S", "side": "sell", "price": price, "quantities": {str(period): quantity}, **more}


PLANT = {
    "id": "plant",
    "zone": "S",
    "fixed_term": 900,
    "orders": [{"id": "plant-4", "period": 4, "quantity": 10, "price": 5}],
}
EXTRAS = {
    BETA: {"blocks": [block("steady", 30, 2, 110)]},
    GAMMA: {
        "blocks": [block("small", 5, 2, 21), block("parent", 55, 3, 10), block("child", 20, 3, 10, parents=["parent"])],
        "flexible_orders": [
            {"id": "any-hour", "zone": "S", "side": "sell", "price": 45, "quantity": 5, "periods": [5]}
        ],
        "complex_orders": [PLANT],
    },
}


def deliver(market):
    """Returns the records of the steps that tests refer to. A minute passes between two of them."""
    market.deliver()
    steps = {
        "added": lambda: orders.submit_orders(
            ALPHA, market.id, {"orders": [order("extra", price=90)]}, sources=[("extra.csv", b"as sent")]
        ),
        "amended": lambda: orders.submit_orders(ALPHA, market.id, {"orders": [order("extra", price=95)]}, "amend"),
        "lowered": lambda: network.upload_network(
            SOUTH, market.id, {"lines": [{"id": "N-S", "capacity_backward": 40}]}
        ),
        "withdrawn": lambda: orders.submit_orders(ALPHA, market.id, {"withdraw": ["extra"]}),
        "beta": lambda: orders.submit_orders(BETA, market.id, EXTRAS[BETA]),
        "gamma": lambda: orders.submit_orders(GAMMA, market.id, EXTRAS[GAMMA]),
    }
    return {name: (market.clock.advance(minutes=1), step())[1] for name, step in steps.items()}


def clear(market):
    closure.close_gate(OPERATOR, market.id, "All is in.")
    return take_due_steps(market.id, execute_here)


def play(market):
    steps = deliver(market)
    clear(market)
    market.confirm()
    return steps


def command(capsys, *words):
    """The exit status and all that was printed, of `noonbell audit` in this process."""
    status = main(["audit", *map(str, words)])
    return status, "".join(capsys.readouterr())
