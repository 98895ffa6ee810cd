"""Signs of life from workers and their attempts. They are housekeeping, and no part of the log."""

from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import QuerySet

from auction.eventlog.group_commit import group_commit
from auction.models import Lease
from auction.runtime import clock

WORKER_PREFIX = "worker:"


def renew(name: str) -> None:
    lease = Lease(name, _expiry())
    with group_commit():
        Lease.objects.bulk_create([lease], update_conflicts=True, update_fields=["expires_at"], unique_fields=["name"])


def acquire(name: str) -> bool:
    """Of those who try at once, one gets it."""
    with group_commit():
        if is_free := not is_held(name):
            renew(name)
        return is_free


def _expiry() -> datetime:
    return clock.now() + timedelta(seconds=settings.LEASE_S)


def _held() -> QuerySet[Lease]:
    """One that lasts too long was renewed by a clock that was ahead, and would never be taken over."""
    latest = _expiry() + timedelta(seconds=min(settings.CLOCK_TOLERANCE_S, 1e10))
    return Lease.objects.filter(expires_at__gt=clock.now(), expires_at__lte=latest)


def is_held(name: str) -> bool:
    return _held().filter(name=name).exists()


def count_held(prefix: str) -> int:
    return _held().filter(name__startswith=prefix).count()


def release(name: str) -> None:
    Lease.objects.filter(name=name).delete()


def clear_expired() -> None:
    with group_commit():
        Lease.objects.filter(expires_at__lte=clock.now() - timedelta(hours=1)).delete()
