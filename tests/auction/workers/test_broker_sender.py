import threading
from contextlib import suppress

import pytest

from auction.workers import broker_sender
from auction.workers.broker_sender import BrokerSender
from tests.services import wait_for


def test_messages_go_from_one_thread_that_outlives_a_failure(monkeypatch):
    monkeypatch.setattr(broker_sender, "SEND_S", 90)
    one, senders = BrokerSender(), []

    def refuse():
        raise ConnectionError

    one.deliver(lambda: senders.append(threading.current_thread()))
    with pytest.raises(ConnectionError):
        one.deliver(refuse)
    one.deliver(lambda: senders.append(threading.current_thread()))
    assert senders[0] is senders[1] is not threading.current_thread()


def test_nothing_piles_up_behind_a_message_that_is_stuck(monkeypatch):
    one, thawed, sent = BrokerSender(), threading.Event(), []
    monkeypatch.setattr(broker_sender, "SEND_S", 0.01)
    with pytest.raises(TimeoutError):
        one.deliver(lambda: thawed.wait(90))
    with pytest.raises(TimeoutError):
        one.deliver(lambda: sent.append("during"))
    monkeypatch.setattr(broker_sender, "SEND_S", 90)
    thawed.set()

    def send_again():
        with suppress(TimeoutError):
            one.deliver(lambda: sent.append("after"))
        return sent

    assert wait_for(send_again) == ["after"]
