"""Replays and what-if studies. None of them changes an auction's state. A study is known by its request's number."""

from auction.domain.log.event import Event, kind
from auction.domain.studies.reports import Summary
from auction.domain.studies.scenario import Scenario


@kind("replay_requested", "staff")
class ReplayRequested(Event, frozen=True, kw_only=True):
    run: int


@kind("replay_finished", "staff")
class ReplayFinished(Event, frozen=True, kw_only=True):
    study: int
    verdict: str  # the report's, or "failed" where there is none. Release 0.1.0 also wrote "different"
    summary: str
    versions: dict[str, str]
    report_blob: str | None


@kind("what_if_requested", "party")
class WhatIfRequested(Event, frozen=True, kw_only=True):
    """Like its answers, it stands outside the auctions that it speaks of."""

    runs: dict[str, int]  # by auction
    scenario: Scenario
    party: str | None = None  # the TSO that asks
    left_out: dict[str, str] = {}  # the auctions of its range that the scenario does not fit, each with the cause


@kind("what_if_stopped", "party")
class WhatIfStopped(Event, frozen=True, kw_only=True):
    """The days that have their answer keep it."""

    study: int
    party: str | None  # whose study it is


@kind("what_if_finished", "staff")
class WhatIfFinished(Event, frozen=True, kw_only=True):
    """For one day."""

    study: int
    auction: str
    worker: str
    summary: Summary | None
    comparison_blob: str | None
    failure: str | None
