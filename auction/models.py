"""The tables. Events and blobs are the truth, auctions and books are projections, and the rest is housekeeping."""

from django.contrib.auth.models import AbstractUser
from django.db import models

from auction.domain.accounts.callers import ACCOUNT_ROLES, Caller, Role


class EventRow(models.Model):
    """`text` is what is hashed. The other columns repeat parts of it, to be searched."""

    number = models.BigIntegerField(primary_key=True)
    auction = models.TextField(null=True)
    kind = models.TextField()
    party = models.TextField(null=True)
    actor = models.TextField()
    request_key = models.TextField(null=True)
    at = models.DateTimeField()
    text = models.TextField()
    hash = models.TextField()
    signature = models.TextField()

    class Meta:
        db_table = "event"
        verbose_name = "event"
        constraints = [models.UniqueConstraint(fields=["actor", "request_key"], name="event_request")]
        indexes = [
            models.Index(fields=["auction", "number"], name="event_auction"),
            models.Index(fields=["kind", "number"], name="event_kind"),
            models.Index(fields=["party", "kind", "number"], name="event_party"),
        ]


class BlobRow(models.Model):
    hash = models.CharField(primary_key=True, max_length=64)
    size_bytes = models.BigIntegerField()
    packed = models.BinaryField()

    class Meta:
        db_table = "blob"
        verbose_name = "blob"


class AuctionRow(models.Model):
    id = models.CharField(primary_key=True, max_length=64)
    day = models.DateField(db_index=True)
    stage = models.CharField(max_length=20, db_index=True)
    state = models.TextField()

    class Meta:
        db_table = "auction"
        verbose_name = "auction"


class MemberBookRow(models.Model):
    auction = models.CharField(max_length=64)
    party = models.CharField(max_length=65)
    state = models.TextField()
    has_merit = models.BooleanField()
    at_risk = models.BooleanField()  # it may count against the member's cash limit
    paid = models.BooleanField()
    owed_eur = models.TextField(null=True)  # by a final day's statement. Text, as SQLite has no decimals

    class Meta:
        db_table = "member_book"
        constraints = [models.UniqueConstraint(fields=["auction", "party"], name="member_book_of_auction")]
        indexes = [models.Index(fields=["party", "at_risk"], name="member_book_at_risk")]


class Lease(models.Model):
    """A sign of life. Losing this table costs at most a repeated attempt."""

    name = models.CharField(primary_key=True, max_length=200)
    expires_at = models.DateTimeField()

    class Meta:
        db_table = "lease"


class RunProgress(models.Model):
    """A search's state about once a second, for display. It depends on the clock, so it is no part of the log."""

    auction = models.CharField(max_length=64, db_index=True)
    run = models.IntegerField()
    attempt = models.IntegerField()
    seconds = models.FloatField()
    nodes = models.BigIntegerField()
    welfare_eur = models.FloatField(null=True)
    bound_eur = models.FloatField()

    class Meta:
        db_table = "run_progress"


class Preview(models.Model):
    """An auction's latest trial clearing, or its priced options. It decides nothing, so it is no part of the log."""

    auction = models.CharField(max_length=64)
    kind = models.CharField(max_length=20)
    asked = models.TextField(default="[]")  # the options that an operator added
    inputs = models.CharField(max_length=64, blank=True)  # the digest of what `report` was made from
    report = models.TextField(blank=True)

    class Meta:
        db_table = "preview"
        constraints = [models.UniqueConstraint(fields=["auction", "kind"], name="preview_of_auction")]


class MailedNotice(models.Model):
    event = models.BigIntegerField(db_index=True)
    address = models.CharField(max_length=254)

    class Meta:
        db_table = "mailed_notice"


class Account(AbstractUser):
    role = models.CharField(max_length=20, choices=[(role.value, role.value) for role in ACCOUNT_ROLES])
    party = models.CharField(max_length=65, blank=True)
    code_secret = models.CharField(max_length=64, blank=True)  # for one-time codes
    pending_code_secret = models.CharField(max_length=64, blank=True)
    last_code_step = models.BigIntegerField(default=0)  # a code works once

    class Meta:
        db_table = "account"

    @property
    def caller(self) -> Caller:
        return Caller(self.username, Role(self.role), self.party or None)


class ApiKey(models.Model):
    id = models.CharField(primary_key=True, max_length=16)
    account = models.ForeignKey(Account, on_delete=models.PROTECT, related_name="keys")
    secret_hash = models.CharField(max_length=64)
    label = models.CharField(max_length=200, blank=True)
    scopes = models.CharField(max_length=200)  # separated by spaces
    issued_at = models.DateTimeField()
    expires_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)

    class Meta:
        db_table = "api_key"
        verbose_name = "API key"


class LoginAttempt(models.Model):
    """One that failed, or is still being judged."""

    name = models.CharField(max_length=150)
    address = models.CharField(max_length=64)
    at = models.DateTimeField(db_index=True)

    class Meta:
        db_table = "login_attempt"
