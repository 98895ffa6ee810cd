import email
import email.policy

import pytest
from aiosmtpd.controller import Controller
from django.test import override_settings

from auction.domain.fallbacks.kinds import Decoupling
from auction.housekeeping import outbox
from auction.queries.notices import latest_notices
from auction.usecases.fallbacks.decoupling import decouple, remove_orders
from auction.usecases.gate import closure
from auction.workers.tasks.mail import send_notices
from ops.config import environment
from solver import InputError
from tests.market import ALPHA, BETA, OPERATOR, SETUP
from tests.quick_market import QuickMarket, with_party
from tests.services import free_port

pytestmark = pytest.mark.quick_market


def test_each_turn_of_a_bad_day_is_a_notice(market):
    market.deliver(but=[ALPHA])
    closure.postpone_gate(OPERATOR, market.id, market.soon(200), "A book is late.")
    market.clock.advance(minutes=200 + 54)
    assert market.take_due_steps().delay_announced_at is None  # the result is due 55 minutes after the gate
    for _ in range(2):
        market.clock.advance(minutes=1)
        market.take_due_steps()
    market.api(OPERATOR)("POST", "~/delay/", {"message": "We decouple at 13:30."})
    decouple(OPERATOR, market.id, Decoupling(exchanges=("alpha",)), "No book.", market.soon())
    market.close()
    market.confirm()
    page = market.api(ALPHA).get("notices/?limit=3")
    notices = page["results"] + market.api(ALPHA).get(page["next"].replace("limit=3", "limit=9"))["results"]
    topics = ["delay"] * 3 + ["decoupling", "reopening", "closure", "results", "results"]
    assert [one["topic"] for one in notices] == topics
    assert notices[0]["text"] == "It closes at 12:20 CEST on 2031-06-09. Reason: A book is late."
    assert notices[3]["text"] == "The auction clears without exchange alpha. Reason: No book."
    assert [one.event for one in latest_notices(BETA, market.id)] == [one["event"] for one in reversed(notices)]


@pytest.mark.both_databases
def test_an_early_closure_is_a_notice_and_one_at_the_deadline_is_not(installation, clock):
    market = QuickMarket(clock, with_party("beta", emails=["beta@example.org"]))
    closed = closure.close_gate(OPERATOR, market.id, "The holiday timetable.")
    (notice,) = market.api(BETA).get("notices/")["results"]
    assert (notice["event"], notice["topic"], notice["party"]) == (closed.number, "closure", None)
    assert notice["text"] == "Nothing more can be submitted. Reason: The holiday timetable."
    assert [(one.event, address) for one, address in outbox.unsent()] == [(closed.number, "beta@example.org")]
    closure.reopen_gate(OPERATOR, market.id, market.soon(), "It is no holiday.")
    clock.advance(minutes=15)
    assert market.take_due_steps().stage == "closed"
    assert [one.topic for one in latest_notices(BETA)] == ["reopening", "closure"]
    assert len(market.api(BETA).get("notices/")["results"]) == len(outbox.unsent()) == 2


class Inbox:
    def __init__(self):
        self.messages = []

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return "550 No such user" if address.startswith("beta") else "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


def test_notices_are_mailed_once_and_outlast_a_mail_server_that_is_down(installation, clock, monkeypatch):
    parties = [party | {"emails": [f"{party['id']}@example.org"]} for party in SETUP["parties"][:3]]
    market, inbox, port = QuickMarket(clock, SETUP | {"parties": parties + SETUP["parties"][3:]}), Inbox(), free_port()
    market.deliver()
    remove_orders(OPERATOR, market.id, "gamma", ["sell-1"], "Zürich asked.\nBcc: alpha@example.org")
    decouple(OPERATOR, market.id, Decoupling(exchanges=("alpha",)), "No book.")
    monkeypatch.setenv("NOONBELL_MAIL_FROM", "market@example.org")
    with override_settings(**environment.mail(f"smtp://127.0.0.1:{port}")):
        send_notices()
        assert len(outbox.unsent()) == 4
        server = Controller(inbox, hostname="127.0.0.1", port=port)
        server.start()
        try:
            send_notices()
            send_notices()
        finally:
            server.stop()
    assert outbox.unsent() == []
    assert [(one["To"], one["Subject"].removeprefix(f"Auction {market.id}: ")) for one in inbox.messages] == [
        ("gamma@example.org", "The operator removed orders"),
        ("alpha@example.org", "The market is decoupled"),
        ("gamma@example.org", "The market is decoupled"),
    ]
    assert "Zürich asked." in inbox.messages[0].get_content() and inbox.messages[0]["Bcc"] is None


@pytest.mark.parametrize("url", ["mail.example.org", "http://example.org:25", "smtp://example.org:port", "smtp://x"])
def test_a_mistaken_mail_setting_is_named(url):
    with pytest.raises(InputError, match="NOONBELL_"):
        environment.mail(url)
