"""Hand each complete request to its lane, in place of Waitress's one queue for all."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial

from auction.formats.intake.containers import is_gzip
from auction.web.api.bodies import SHED_HEADER
from ops.server.web.connections import Connection, Request
from ops.server.web.credentials import Credentials
from ops.server.web.lanes import RULES, Job, Lane, Rule, lane_for
from ops.server.web.proxy import client_address

BULKY_BYTES = 2**16  # some 700 orders
GIVE_WAY_S = 0.05  # so long does other work wait for orders, with which it would share Python's one processor
SHEDDING_S = 0.25
SHUTDOWN_S = 5


class Dispatcher:
    def __init__(self) -> None:
        orders = Lane("orders", RULES["orders"])
        others = {name: Lane(name, rule, orders, GIVE_WAY_S) for name, rule in RULES.items() if name != "orders"}
        self._lanes = {"orders": orders, **others}
        self._door = Lane("credentials", Rule(1, 1, math.inf))
        self._credentials = Credentials()
        self._closing = threading.Event()

    def start(self) -> None:
        for lane in (self._door, *self._lanes.values()):
            lane.start()
        threading.Thread(target=self._shed_overdue, name="shedding", daemon=True).start()

    def identify(self, connection: Connection, request: Request, then: Callable[[], object]) -> None:
        """Set the request's account. The thread that reads the sockets must never wait for the database."""

        def look_up() -> None:
            try:
                request.account = self._credentials.look_up(request.headers)
            finally:
                request.account = request.account or ""
                then()

        if request.account is None:
            request.account = self._credentials.recall(request.headers)
        if request.account is None:
            self._door.add(Job(_address(connection, request), look_up, is_wanted=lambda: connection.connected))
        else:
            then()

    def add_task(self, connection: Connection) -> None:
        """Waitress calls it."""
        request = connection.requests[0]
        self.identify(connection, request, partial(self._enqueue, connection, request))

    def _enqueue(self, connection: Connection, request: Request) -> None:
        def shed() -> None:
            request.headers[SHED_HEADER] = "1"
            connection.service()

        connection.account = request.account or ""
        name = lane_for(request.command, request.path, is_member=bool(request.account), is_bulky=_is_bulky(request))
        caller = request.account or f"({_address(connection, request)})"
        self._lanes[name].add(Job(caller, connection.service, shed, lambda: connection.connected))

    def _shed_overdue(self) -> None:
        while not self._closing.wait(SHEDDING_S):
            self._lanes["orders"].idle.wait(GIVE_WAY_S)
            for lane in (self._door, *self._lanes.values()):
                for job in lane.take_overdue(time.monotonic()):
                    job.shed()

    def shutdown(self) -> None:
        self._closing.set()
        deadline = time.monotonic() + SHUTDOWN_S
        for lane in (self._door, *self._lanes.values()):
            lane.close()
        for lane in self._lanes.values():
            lane.idle.wait(max(0.0, deadline - time.monotonic()))


def _address(connection: Connection, request: Request) -> str:
    return client_address(connection.addr[0], request.headers.get("X_FORWARDED_FOR", ""))


def _is_bulky(request: Request) -> bool:
    if request.body_rcv is None:
        return False
    body = request.body_rcv.getbuf()
    return len(body) > BULKY_BYTES or is_gzip(body.get(2))
