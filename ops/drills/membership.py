"""A day of quarter-hours on which every member of one exchange has a curve in each period."""

import json
import random
from collections.abc import Callable
from contextlib import ExitStack
from itertools import count, cycle
from typing import Any

from django.db import connection
from django.test import Client

from auction.domain.accounts.callers import SYSTEM, Caller, Role
from auction.projections import books
from auction.queries.reports import Asked, report_content
from auction.queries.results.publications import find_result
from auction.queries.settlement.statements import basis_of, visible_trades
from auction.usecases.accounts import management
from auction.usecases.members.admission import admit_member
from auction.usecases.members.curves import submit_curves
from auction.workers.tasks.inline import execute_here, take_due_steps
from ops.drills import DrillFailed
from ops.drills.market import AURORA, EXCHANGES, SETUP, TSOS
from ops.drills.stage import DAY, Stage

PERIODS = 96
CALLING_TRADERS = 5


class Membership:
    def __init__(self, stack: ExitStack, size: int) -> None:
        self.stage = Stage(lambda line: None, stack)
        self._draw = random.Random(1)
        self._names = count()
        self.stage.begin(DAY, SETUP | {"period_minutes": 15})
        self.stage.deliver(*EXCHANGES, *TSOS)
        traders = [self._admit(number) for number in range(size)]
        self._programs = cycle([_program_of(trader) for trader in traders[-CALLING_TRADERS:]])
        if connection.vendor == "postgresql":
            connection.cursor().execute("ANALYZE")  # as its autovacuum soon would

    def _admit(self, number: int) -> Caller:
        portfolio = {"id": "main", "zone": "North", "brp_eic": f"11XMEMBER-{number:06d}"}
        terms = {"id": f"m{number}", "acer_code": f"A{number:08d}.EU", "portfolios": [portfolio]}
        admit_member(AURORA, terms | {"cash_limit_eur": "10000000", "fee_eur_per_mwh": "0.04"})
        trader = Caller(f"trader{number}", Role.TRADER, f"{AURORA.party}/m{number}")
        submit_curves(trader, self.stage.id, self._grid())
        return trader

    def _grid(self) -> dict[str, Any]:
        """Each curve buys in two steps, and sells in two."""
        draw = self._draw
        rows = ([draw.randint(6, 9), draw.randint(1, 5), -draw.randint(1, 5), -9] for _ in range(PERIODS))
        prices = [cents / 100 for cents in sorted(draw.sample(range(12_000), 4))]
        return {"portfolio": "main", "prices": prices, "volumes": dict(enumerate(rows, 1))}

    @property
    def orders(self) -> int:
        return sum(own.size for own in self.stage.state.member_books.values())

    def actions(self) -> dict[str, Callable[[], object]]:
        """With every book in memory, as a server has them by noon."""
        books.orders_to_seal(self.stage.state)
        one = {"id": "one", "zone": "North", "period": 1, "side": "buy", "quantity": 1, "price": 40}
        return {
            "one order": lambda: self._send("POST", "orders/?mode=merge", {"orders": [one]}),
            f"{PERIODS} curves": lambda: self._send("PUT", "curves/", self._grid()),
        }

    def clear(self) -> None:
        self.stage.skip_to("12:00")
        self.stage.expect("a preliminary result", take_due_steps(self.stage.id, execute_here).publication)

    def settle(self) -> None:
        """From the preliminary result to every statement in a file."""
        self.stage.confirm(self.stage.state)
        for file_format in ("csv", "xlsx"):
            report_content(SYSTEM, Asked("statements", file_format))

    @property
    def trades(self) -> int:
        basis = basis_of(find_result(SYSTEM, self.stage.id))
        return sum(map(len, visible_trades(SYSTEM, basis, None).values()))

    def _send(self, method: str, route: str, body: object) -> None:
        path = f"/api/v1/auctions/{self.stage.id}/{route}"
        headers = {"Idempotency-Key": str(next(self._names))}
        program = next(self._programs)
        answer = program.generic(method, path, json.dumps(body), "application/json", secure=True, headers=headers)
        if answer.status_code not in (200, 201):
            raise DrillFailed(f"a request was answered with {answer.status_code}")


def _program_of(trader: Caller) -> Client:
    management.create_account(SYSTEM, trader.name, trader.role, trader.party)
    key = management.issue_key(SYSTEM, trader.name).secret
    return Client(headers={"Host": "localhost", "Authorization": f"Bearer {key}"})
