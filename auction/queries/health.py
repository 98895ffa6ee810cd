"""Whether the installation can do its work. Anyone may ask, so the answer holds no detail."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Literal

from django.conf import settings
from django.db import Error
from msgspec import Struct

from auction.domain.errors import Unavailable
from auction.eventlog import kept_head, keyring, reading
from auction.eventlog.appending import next_key_id
from auction.eventlog.conditions import clock_fault, disk_fault
from auction.housekeeping import leases, outbox
from auction.runtime import clock

MAIL_PATIENCE = timedelta(minutes=2)


class Health(Struct):
    """`failing` means that this process can accept no write. A warning needs attention elsewhere."""

    status: Literal["ok", "warning", "failing"]
    problems: list[str]


def health() -> Health:
    try:
        if head := reading.head():
            keyring.signer_for(next_key_id(head))
        if kept_head.loss():
            return Health("failing", ["the log was cut back"])
        if fault := clock_fault(head):
            return Health("failing", [fault])
        found = list(warnings())
    except Error:
        return Health("failing", ["the database does not answer"])
    except Unavailable:
        return Health("failing", ["the signing key is missing"])
    return Health("warning" if found else "ok", found)


def worker_count() -> int:
    return leases.count_held(leases.WORKER_PREFIX)


def event_count() -> int:
    head = reading.head()
    return head.number if head else 0


def warnings() -> Iterator[str]:
    if not worker_count():
        yield "no worker is running, so no auction will open, be sealed or be solved"
    if fault := disk_fault():
        yield fault
    if settings.EMAIL_HOST and any(clock.now() - notice.at > MAIL_PATIENCE for notice, _ in outbox.unsent()):
        yield "notices are waiting to be sent by e-mail"
