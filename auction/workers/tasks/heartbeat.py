"""Show that this worker lives."""

import time

from django.conf import settings

from auction.housekeeping import leases
from auction.workers.tasks.runs import worker_name

_due = [0.0]


def tick() -> None:
    if time.monotonic() >= _due[0]:
        _due[0] = time.monotonic() + settings.LEASE_S / 4
        leases.renew(leases.WORKER_PREFIX + worker_name())
        leases.clear_expired()
