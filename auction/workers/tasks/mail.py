"""Send the notices by e-mail, where a mail server is set up. One that fails is tried again; the day never waits."""

import logging
import math
import re
import smtplib
import time
from contextlib import suppress

import dramatiq
import msgspec
from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.core.mail.message import sanitize_address

from auction.domain.notices import Notice
from auction.housekeeping import leases, outbox
from auction.runtime import clock
from auction.workers.scheduler import Scheduler

MAX_PAUSE_S = 300
LEASE = "mail"
NO_SUCH_MAILBOX = (550, 551, 553)
# With the same codes, servers refuse the sender, or to relay at all. That is the installation's fault.
NOT_THE_MAILBOX = re.compile(rb"\b5\.(?:[3-7]\.\d|1\.[78]\b)|relay|auth|sender", re.IGNORECASE)
QUOTED_ADDRESS = re.compile(rb"\S+@\S+")
logger = logging.getLogger(__name__)


class Mailing:
    """The longer a notice has been refused, the less often it is offered."""

    def __init__(self) -> None:
        self._tried_at = -math.inf

    def tick(self, scheduler: Scheduler) -> None:
        if settings.EMAIL_HOST and (waiting := outbox.unsent()):
            latest = waiting[-1][0]
            pause_s = min(MAX_PAUSE_S, (clock.now() - latest.at).total_seconds() / 10)
            if time.monotonic() - self._tried_at >= pause_s:
                self._tried_at = time.monotonic()
                scheduler.dispatch(send_notices, latest.event)


@dramatiq.actor(queue_name="mail")
def send_notices(event: int = 0) -> None:
    """`event` only tells one message from the next."""
    if not leases.acquire(LEASE):
        return
    try:
        if waiting := outbox.unsent():
            with get_connection() as server:
                for notice, address in waiting:
                    leases.renew(LEASE)
                    server.open()  # again, after a failure. A server that cannot be reached ends the round
                    if _hand_over(notice, address, server):
                        outbox.note_sent(notice, address)
    except OSError as error:  # SMTP's own errors are among them
        logger.warning("sending notices by e-mail failed, and will be tried again: %r", error)
    finally:
        leases.release(LEASE)


def _hand_over(notice: Notice, address: str, server: BaseEmailBackend) -> bool:
    """Whether it is done with: taken, or for a mailbox that does not exist. No failure holds up the other addresses."""
    try:
        sanitize_address(address, "utf-8")
    except ValueError as error:
        logger.warning("no notice can be sent to %s: %s", address, error)
        return True
    try:
        return bool(server.send_messages([message_of(notice, address)]))
    except (OSError, ValueError) as error:  # SMTP's own errors are among the former
        logger.warning("the mail server did not take a notice for %s: %r", address, error)
        with suppress(OSError):
            server.close()  # it may be in any state
        return isinstance(error, smtplib.SMTPRecipientsRefused) and all(map(_is_final, error.recipients.values()))


def _is_final(reply: tuple[int, bytes]) -> bool:
    code, text = reply
    return code in NO_SUCH_MAILBOX and not NOT_THE_MAILBOX.search(QUOTED_ADDRESS.sub(b"", text))


def message_of(notice: Notice, address: str) -> EmailMessage:
    body = f"{notice.text}\n\nEvent {notice.event} of auction {notice.auction}, at {notice.at:%H:%M %Z on %Y-%m-%d}.\n"
    if notice.log_head:
        body += f"\nKeep the log's signed head:\n{msgspec.json.encode(notice.log_head).decode()}\n"
    return EmailMessage(f"Auction {notice.auction}: {notice.title}", body, to=[address])
