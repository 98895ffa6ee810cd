"""A real mail server that refuses one address, or all of them, in each way."""

import pytest
from aiosmtpd.controller import Controller
from django.test import override_settings

from auction.housekeeping import outbox
from auction.usecases.gate import closure
from auction.workers.tasks.mail import send_notices
from ops.config import environment
from tests.market import OPERATOR, SETUP, Market
from tests.services import free_port

ADDRESSES = ["alpha@example.org", "beta@example.org", "gamma@example.org"]


class Fussy:
    def __init__(self, step, reply):
        self.step, self.reply, self.delivered = step, reply, []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.step == "RCPT" and address == ADDRESSES[0]:
            return self.reply
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.step and envelope.rcpt_tos == ADDRESSES[:1]:
            if self.step == "hanging up":
                server.transport.abort()
            return self.reply
        self.delivered += envelope.rcpt_tos
        return "250 OK"


@pytest.mark.parametrize(
    ("step", "reply", "is_retried"),
    [
        ("DATA", "554 Message refused", True),
        ("DATA", "451 Try later", True),
        ("hanging up", "250 OK", True),
        ("RCPT", "421 Closing", True),
        ("RCPT", "530 5.7.0 Authentication required", True),
        ("RCPT", "550 5.7.1 Refused by policy", True),
        ("RCPT", "550 relay not permitted", True),
        ("RCPT", "550 5.1.1 <author@example.org>: User unknown", False),
    ],
)
def test_a_refusal_holds_up_nobody_else_and_loses_no_notice(installation, clock, monkeypatch, step, reply, is_retried):
    parties = [party | {"emails": [address]} for party, address in zip(SETUP["parties"], ADDRESSES, strict=False)]
    market = Market(clock, SETUP | {"parties": parties + SETUP["parties"][3:]})
    closure.close_gate(OPERATOR, market.id, "The holiday timetable.")
    monkeypatch.setenv("NOONBELL_MAIL_FROM", "market@example.org")
    inbox = Fussy(step, reply)
    server = Controller(inbox, hostname="127.0.0.1", port=free_port())
    server.start()
    try:
        with override_settings(**environment.mail(f"smtp://127.0.0.1:{server.port}")):
            send_notices()
            assert inbox.delivered == ADDRESSES[1:]
            assert [address for _, address in outbox.unsent()] == ADDRESSES[:is_retried]
            inbox.step = None
            send_notices()
    finally:
        server.stop()
    assert inbox.delivered == ADDRESSES[1:] + ADDRESSES[:is_retried]
    assert outbox.unsent() == []
