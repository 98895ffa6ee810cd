"""The list of the kinds of event, and how a stored event reaches today's version of its kind."""

from pathlib import Path

import pytest

import auction.domain
from auction.domain.accounts.callers import SYSTEM
from auction.domain.log.event import Event, kind
from auction.domain.log.kinds import EVENTS, KINDS
from auction.eventlog.appending import locked
from auction.eventlog.reading import head
from auction.queries.log.log_audit import audit_log


def test_every_declared_kind_is_listed_once():
    declared = sum(path.read_text().count("\n@kind(") for path in Path(auction.domain.__file__).parent.rglob("*.py"))
    assert declared == len(EVENTS) == len(KINDS)


@kind("meter_read", "staff")
class First(Event, frozen=True, kw_only=True):
    kw: float


@kind("meter_read", "staff", version=3)
class Third(Event, frozen=True, kw_only=True):
    power_mw: float

    @classmethod
    def upgrade(cls, version, body):
        return {"mw": body["kw"] / 1000} if version == 1 else {"power_mw": body["mw"]}


def test_an_older_event_is_upgraded_as_it_is_read_and_never_rewritten(installation, monkeypatch):
    monkeypatch.setitem(KINDS, "meter_read", First)
    with locked() as log:
        stored = log.append(First(kw=2500), SYSTEM)

    monkeypatch.setitem(KINDS, "meter_read", Third)
    assert head().event == Third(power_mw=2.5)
    assert (head(), head().envelope.version, audit_log().faults) == (stored, 1, [])

    with locked() as log:
        log.append(Third(power_mw=4), SYSTEM)
    monkeypatch.setitem(KINDS, "meter_read", First)
    with pytest.raises(LookupError, match="version 3 of the event kind 'meter_read' is unknown"):
        assert head().event
