"""Waitress's connections, made to refuse a long body unread, and to make room when there are too many."""

import math
import socket
from collections import Counter
from contextlib import suppress
from typing import Any

from django.conf import settings
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser

from auction.web.api.bodies import MAX_ANONYMOUS_BYTES, limit_bytes

MAX_CONNECTIONS = 1000
DISPLACED_SHARE = 0.05  # at a time, since choosing them means looking at all
MAX_PIPELINED = 16  # requests that are sent without waiting for an answer
FEED_BYTES = 2**10


class Request(HTTPRequestParser):
    command = ""  # both stay so where the request's first line is malformed
    path = ""
    account: str | None = None  # None until it is known
    max_bytes: int | None = None

    @property
    def length_bytes(self) -> int:
        return max(self.content_length, self.body_bytes_received)

    def withhold_body(self) -> None:
        """Django gets no body, and a length beyond every limit. So the refusal has the words and shape of any other."""
        self.close()
        self.body_rcv = None
        self.headers["CONTENT_LENGTH"] = str(settings.MAX_BODY_BYTES + self.length_bytes)
        self.headers["CONNECTION"] = "close"
        self.expect_continue = False
        self.completed = True


class Connection(HTTPChannel):
    parser_class = Request
    request: Request | None
    account = ""  # of its latest request
    _is_paused = False  # while its account is looked up
    _is_judgement_due = False
    _is_body_unread = False
    _discarded_bytes: int | None = None

    def add_channel(self, map: Any = None) -> None:
        others = self.server.active_channels.values()
        if len(others) >= MAX_CONNECTIONS:
            for connection in _most_dispensable(list(others))[: math.ceil(DISPLACED_SHARE * MAX_CONNECTIONS)]:
                connection.drop()
        super().add_channel(map)

    def readable(self) -> bool:
        if self._is_judgement_due:
            self._is_judgement_due = False
            self._is_paused = False
            with self.requests_lock:
                self._judge_length()
        return not self._is_paused and super().readable()

    def received(self, data: bytes) -> bool:
        if self._discarded_bytes is not None:
            self._discarded_bytes += len(data)
            self.will_close = self._discarded_bytes > 2 * settings.MAX_BODY_BYTES
            return False
        while data:
            if len(self.requests) > MAX_PIPELINED:
                self.will_close = True
                return False
            size = self._feed_bytes(data)
            super().received(data[:size])
            data = data[size:]
        with self.requests_lock:
            self._judge_length()
        return True

    def _feed_bytes(self, data: bytes) -> int:
        """One read can hold thousands of tiny requests, and Waitress would parse them all at once."""
        if self.request is None or self.request.body_rcv is None:
            return FEED_BYTES
        return max(16 * FEED_BYTES, self.request.content_length - self.request.body_bytes_received)

    def send_continue(self) -> None:
        """A client that asks first is told to go on only once its length has passed."""
        assert self.request
        if self.request.length_bytes <= MAX_ANONYMOUS_BYTES:
            super().send_continue()
        else:
            self._judge_soon()

    def _judge_length(self) -> None:
        """Under `requests_lock`."""
        request = self.request
        if request is None or request.completed or self.requests or self._is_paused:
            return
        if request.length_bytes <= MAX_ANONYMOUS_BYTES:
            return
        if request.account is None:
            self._is_paused = True
            self.server.task_dispatcher.identify(self, request, self._judge_soon)
            return
        self.account = request.account
        if request.max_bytes is None:
            request.max_bytes = limit_bytes(request.command, request.path, is_member=bool(request.account))
        if request.length_bytes > request.max_bytes:
            self._refuse(request)
        elif request.expect_continue:
            super().send_continue()

    def _judge_soon(self) -> None:
        """From any thread. The one that reads the sockets does it."""
        self._is_judgement_due = True
        self.server.pull_trigger()

    def _refuse(self, request: Request) -> None:
        request.withhold_body()
        self._is_body_unread = True
        self.request = None
        self.requests.append(request)
        self.server.add_task(self)

    def handle_close(self) -> None:
        """A client that is still sending would get a reset instead of its answer. So the rest is read and dropped."""
        if self._is_body_unread and self.will_close and self.connected and self._discarded_bytes is None:
            with suppress(OSError):
                self.socket.shutdown(socket.SHUT_WR)
                self._discarded_bytes = 0
                self.will_close = False
                return
        self.drop()

    def drop(self) -> None:
        super().handle_close()


def _most_dispensable(connections: list[Connection]) -> list[Connection]:
    """The older half of those of the account with the most, where all strangers count as one."""
    ((account, _),) = Counter(one.account for one in connections).most_common(1)
    own = [one for one in connections if one.account == account]
    if account:
        own.sort(key=lambda one: (bool(one.requests), one.last_activity))
    else:
        own.sort(key=lambda one: one.creation_time)  # a stranger may keep its own active with a byte now and then
    return own[: math.ceil(len(own) / 2)]
