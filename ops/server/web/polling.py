"""The loop that reads and writes every socket. Waitress's own asks each connection at each turn, however idle it is."""

import selectors
import time
from typing import Any

from waitress import wasyncore

SWEEP_S = 1.0  # so often every connection is asked, since one that has been silent for long is marked to be closed
MAX_ACCEPTED_AT_ONCE = 32


class Sockets(dict[int, Any]):
    """Waitress's map from a file descriptor to what handles it, which notes what comes and goes."""

    def __init__(self) -> None:
        super().__init__()
        self.unsettled: set[int] = set()  # what they wait for may have changed

    def __setitem__(self, descriptor: int, handler: Any) -> None:
        super().__setitem__(descriptor, handler)
        self.unsettled.add(descriptor)

    def __delitem__(self, descriptor: int) -> None:
        super().__delitem__(descriptor)
        self.unsettled.add(descriptor)


def poll_until_empty(sockets: Sockets) -> None:
    swept_at = time.monotonic()
    with selectors.DefaultSelector() as selector:
        while sockets:
            if time.monotonic() - swept_at >= SWEEP_S:
                swept_at = time.monotonic()
                sockets.unsettled.update(sockets)
            for descriptor in list(sockets.unsettled):
                _register(selector, sockets, descriptor)
            for key, events in selector.select(SWEEP_S):
                sockets.unsettled.add(key.fd)
                if events & selectors.EVENT_READ and sockets.get(key.fd) is key.data:
                    _read(sockets, key.data)
                if events & selectors.EVENT_WRITE and sockets.get(key.fd) is key.data:
                    wasyncore.write(key.data)


def _register(selector: selectors.BaseSelector, sockets: Sockets, descriptor: int) -> None:
    """A connection that only waits for its client is settled, and costs nothing until the client sends."""
    handler = sockets.get(descriptor)
    is_at_work = bool(getattr(handler, "requests", True))  # asked first: another thread may be finishing its answer
    events = _awaited(handler) if handler is not None else 0
    if sockets.get(descriptor) is None:
        events = 0
        sockets.unsettled.discard(descriptor)
    elif not is_at_work and events == selectors.EVENT_READ:
        sockets.unsettled.discard(descriptor)
    key = selector.get_map().get(descriptor)
    if key and key.data is handler and key.events == events:
        return
    if key:
        selector.unregister(descriptor)
    if events:
        selector.register(descriptor, events, handler)


def _awaited(handler: Any) -> int:
    reading = selectors.EVENT_READ if handler.readable() else 0
    writing = selectors.EVENT_WRITE if handler.writable() else 0
    return reading | writing


def _read(sockets: Sockets, handler: Any) -> None:
    """A listener takes several connections at a turn, so that an order's does not queue behind a crowd's."""
    for _ in range(MAX_ACCEPTED_AT_ONCE if handler.accepting else 1):
        count = len(sockets)
        wasyncore.read(handler)
        if len(sockets) == count:
            return
