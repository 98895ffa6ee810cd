"""Evidence, replays and what-if studies."""

from datetime import date

from msgspec import field

from auction.analysis.studies import queries
from auction.analysis.studies.queries import STUDY_ROLES, Replay, WhatIf
from auction.analysis.studies.totals import Totals, study_download, totals_of
from auction.analysis.studies.usecases import request_replay, request_what_if, stop_what_if
from auction.audit.gap import CertifiedGap
from auction.domain.accounts.callers import STAFF
from auction.domain.studies.reports import Comparison
from auction.domain.studies.scenario import Scenario
from auction.queries.log import evidence
from auction.queries.log.evidence import ChainState
from auction.web.api.call import Call
from auction.web.api.routes.results import WhichResult, WhichRun, shown
from auction.web.api.routing import route
from auction.web.api.shapes import Download, Page, Paging, Receipt, Strict, receipt


class Question(Strict, kw_only=True):
    auctions: list[str] = []
    first_day: date | None = field(default=None, name="from")
    last_day: date | None = field(default=None, name="to")
    scenario: Scenario


@route("GET", "auctions/<word:auction>/bundle/", STAFF)
def get_bundle(call: Call, auction: str) -> Download:
    """The signed evidence bundle, for `noonbell audit verify`"""
    return Download(evidence.bundle_of(call.caller, auction), "application/zip", f"{auction}-bundle.zip")


@route("GET", "auctions/<word:auction>/chain/", STAFF)
def get_chain(call: Call, auction: str) -> ChainState:
    """Whether the auction's events are signed and chained"""
    return evidence.chain_state(call.caller, auction)


@route("GET", "auctions/<word:auction>/result/certificate/", STAFF)
def get_certificate(call: Call, auction: str, query: WhichResult) -> CertifiedGap:
    """The gap that plain arithmetic proves, beside the search's own"""
    return evidence.certified_gap(shown(call, auction, query))


@route("POST", "auctions/<word:auction>/replays/", STAFF, status=202)
def start_replay(call: Call, auction: str, body: WhichRun) -> Receipt:
    """Replay a run, by default the one whose result stands. The receipt's number names the replay"""
    return receipt(request_replay(call.caller, auction, body.run))


@route("GET", "auctions/<word:auction>/replays/", STAFF)
def list_replays(call: Call, auction: str, query: Paging) -> Page[Replay]:
    """The auction's replays, the newest first"""
    return call.page_of(query, queries.replays_of(call.caller, auction))


@route("GET", "replays/<number:replay>/", STAFF)
def get_replay(call: Call, replay: int) -> Replay:
    """A replay, with its verdict and its incumbents side by side once it is finished"""
    return queries.replay_numbered(call.caller, replay)


@route("POST", "what-ifs/", STUDY_ROLES, status=202)
def start_what_if(call: Call, body: Question) -> Receipt:
    """Solve past days again with something changed. The receipt's number names the study

    Name the `auctions`, or give a range of days with `from` and `to`. A TSO may change its own network on final days.
    """
    return receipt(request_what_if(call.caller, body.auctions, body.scenario, body.first_day, body.last_day))


@route("GET", "what-ifs/", STUDY_ROLES)
def list_what_ifs(call: Call, query: Paging) -> Page[WhatIf]:
    """The what-if studies, the newest first. A TSO gets its own"""
    return call.page_of(query, queries.what_ifs(call.caller))


@route("GET", "what-ifs/<number:study>/", STUDY_ROLES)
def get_what_if(call: Call, study: int) -> WhatIf:
    """A study and its progress, with a summary for each day that is done"""
    return queries.what_if_numbered(call.caller, study)


@route("POST", "what-ifs/<number:study>/stop/", STUDY_ROLES)
def stop_study(call: Call, study: int) -> Receipt:
    """Stop a study. The days that are done keep their answers"""
    return receipt(stop_what_if(call.caller, study))


@route("GET", "what-ifs/<number:study>/totals/", STUDY_ROLES)
def get_study_totals(call: Call, study: int) -> Totals:
    """Welfare, surplus, congestion income, mean prices and flows over the days that are done, before and after"""
    return totals_of(call.caller, study)


@route("GET", "what-ifs/<number:study>/download/", STUDY_ROLES)
def download_study(call: Call, study: int) -> Download:
    """A zip of three CSV files: the totals, the days, and each period's prices and flows"""
    return Download(*study_download(call.caller, study))


@route("GET", "what-ifs/<number:study>/<word:auction>/", STUDY_ROLES)
def get_comparison(call: Call, study: int, auction: str) -> Comparison:
    """One day's prices, flows, welfare and curtailment, before and after"""
    return queries.comparison_of(call.caller, study, auction)
