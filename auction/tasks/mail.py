"""Send the notices by e-mail, where a mail server is set up. One that fails is tried again; the day never waits."""

import logging
import smtplib
import time

import dramatiq
from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend

from auction import scheduler
from auction.domain.notices import Notice
from auction.projections import leases, outbox

LOOK_S = 2.0
LEASE = "mail"
logger = logging.getLogger(__name__)
_next_look = [0.0]


def tick() -> None:
    if settings.EMAIL_HOST and time.monotonic() >= _next_look[0]:
        _next_look[0] = time.monotonic() + LOOK_S
        if waiting := outbox.unsent():
            scheduler.dispatch(send_notices, waiting[-1][0].event)


@dramatiq.actor(queue_name="mail")
def send_notices(event: int = 0) -> None:
    """`event` only tells one message from the next."""
    if not leases.acquire(LEASE):
        return
    try:
        if waiting := outbox.unsent():
            with scheduler.contained("sending notices by e-mail"), get_connection() as server:
                for notice, address in waiting:
                    leases.renew(LEASE)
                    if _hand_over(message_of(notice, address), server):
                        outbox.note_sent(notice, address)
    finally:
        leases.release(LEASE)


def _hand_over(message: EmailMessage, server: BaseEmailBackend) -> bool:
    """Whether it is done with. An address that is refused must not hold up the others."""
    try:
        message.connection = server
        message.send()
    except smtplib.SMTPRecipientsRefused as refusal:
        logger.warning("the mail server refused an address: %s", refusal.recipients)
        return all(code >= 500 for code, _ in refusal.recipients.values())  # for good
    except ValueError as error:
        logger.warning("no notice can be sent to %s: %s", message.to, error)
    return True


def message_of(notice: Notice, address: str) -> EmailMessage:
    body = f"{notice.text}\n\nEvent {notice.event} of auction {notice.auction}, at {notice.at:%H:%M %Z on %Y-%m-%d}.\n"
    return EmailMessage(f"Auction {notice.auction}: {notice.title}", body, to=[address])
