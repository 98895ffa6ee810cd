"""Sends messages to the broker from a thread of its own, so that a broker that hangs cannot stop the scheduler.

It is one lasting thread, because RabbitMQ's client keeps a connection for each thread that has used it.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from queue import SimpleQueue

SEND_S = 1.0


class BrokerSender:
    """For one calling thread. While a message is stuck, the next ones fail at once, and none piles up."""

    def __init__(self) -> None:
        self._errands: SimpleQueue[tuple[Callable[[], object], Future[object]]] = SimpleQueue()
        self._last: Future[object] | None = None

    def deliver(self, send: Callable[[], object]) -> None:
        """Raises what `send` raises, or `TimeoutError`. A message that timed out may still arrive."""
        if self._last is None:
            threading.Thread(target=self._work, name="broker sender", daemon=True).start()
        elif not self._last.done():
            raise TimeoutError("the broker has not yet taken an earlier message")
        self._last = Future()
        self._errands.put((send, self._last))
        if not wait([self._last], SEND_S).done:
            raise TimeoutError(f"the broker did not take the message within {SEND_S:g} s")
        self._last.result()

    def _work(self) -> None:
        while True:
            send, outcome = self._errands.get()
            try:
                outcome.set_result(send())
            except Exception as error:
                outcome.set_exception(error)
