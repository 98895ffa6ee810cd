"""Ordinary days of the made-up market, and the requests that must stay quick however many have passed."""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import date, timedelta
from itertools import count

from django.db import connection
from django.test import Client

from auction.domain.accounts.callers import SYSTEM
from auction.eventlog.reading import head
from auction.models import Account
from auction.usecases.accounts import management
from auction.usecases.intake import orders
from auction.workers.scheduler import Scheduler
from auction.workers.tasks import day as timetable
from ops.drills import DrillFailed
from ops.drills.market import AURORA, EXCHANGES, OPERATOR, TSOS
from ops.drills.stage import Stage

AMENDMENTS_A_DAY = 50


def _small_batch(name: object) -> dict[str, object]:
    return {"orders": [{"id": f"n{name}", "zone": "North", "period": 1, "side": "sell", "quantity": 1, "price": 40}]}


class Routine:
    def __init__(self, stack: ExitStack) -> None:
        self.stage = Stage(lambda line: None, stack)
        self.names = count()

    def live_until(self, day: date, days_before: int) -> None:
        """That day's auction is left open, with every party's delivery in it."""
        for back in range(days_before, -1, -1):
            self.stage.begin(day - timedelta(days=back))
            self.stage.deliver(*EXCHANGES, *TSOS)
            for turn in range(AMENDMENTS_A_DAY):
                orders.submit_orders(AURORA, self.stage.id, _small_batch(f"-{turn}"))
            if back:
                self.stage.end_without_worker()
        for caller in (OPERATOR, AURORA):
            management.create_account(SYSTEM, caller.name, caller.role, caller.party)
        key = management.issue_key(SYSTEM, AURORA.name).secret
        self.program = Client(headers={"Host": "localhost", "Authorization": f"Bearer {key}"})
        self.browsers = {caller.name: Client(headers={"Host": "localhost"}) for caller in (OPERATOR, AURORA)}
        for name, browser in self.browsers.items():
            browser.force_login(Account.objects.get(username=name))
        last = head()
        self.events = last.number if last else 0
        if connection.vendor == "postgresql":
            connection.cursor().execute("ANALYZE")  # as its autovacuum would have in a real year

    def actions(self) -> dict[str, Callable[[], object]]:
        return {
            "submission": self.submit,
            "operator's board": lambda: self.look(OPERATOR.name),
            "exchange's board": lambda: self.look(AURORA.name),
            "scheduler's tick": lambda: timetable.tick(Scheduler()),
        }

    def submit(self) -> None:
        name = next(self.names)
        path = f"/api/v1/auctions/{self.stage.id}/orders/"
        headers = {"Idempotency-Key": str(name)}
        _require(
            self.program.post(path, _small_batch(name), "application/json", secure=True, headers=headers).status_code
        )

    def look(self, account: str) -> None:
        _require(self.browsers[account].get(f"/days/{self.stage.id}/", secure=True).status_code)


def _require(status: int) -> None:
    if status not in (200, 201):
        raise DrillFailed(f"a request was answered with {status}")
