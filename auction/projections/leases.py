"""Signs of life from workers and their attempts. They are housekeeping, and no part of the log."""

from datetime import datetime, timedelta

from django.conf import settings

from auction import clock
from auction.eventlog.turns import turn
from auction.models import Lease

WORKER_PREFIX = "worker:"


def renew(name: str) -> None:
    lease = Lease(name, _expiry())
    with turn():
        Lease.objects.bulk_create([lease], update_conflicts=True, update_fields=["expires_at"], unique_fields=["name"])


def acquire(name: str) -> bool:
    """Of those who try at once, one gets it."""
    Lease.objects.filter(name=name, expires_at__lte=clock.now()).delete()
    return Lease.objects.get_or_create(name=name, defaults={"expires_at": _expiry()})[1]


def _expiry() -> datetime:
    return clock.now() + timedelta(seconds=settings.LEASE_S)


def is_held(name: str) -> bool:
    return Lease.objects.filter(name=name, expires_at__gt=clock.now()).exists()


def count_held(prefix: str) -> int:
    return Lease.objects.filter(name__startswith=prefix, expires_at__gt=clock.now()).count()


def release(name: str) -> None:
    Lease.objects.filter(name=name).delete()


def clear_expired() -> None:
    with turn():
        Lease.objects.filter(expires_at__lte=clock.now() - timedelta(hours=1)).delete()
