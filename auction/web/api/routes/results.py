"""Publications, and each role's part of a result."""

from auction.domain.accounts.callers import BIDDERS, PARTICIPANTS, PARTIES, STAFF, Role
from auction.domain.results.grid import GridResult
from auction.domain.results.stores import StoreSchedule
from auction.queries.market import auctions
from auction.queries.results import downloads, publications
from auction.queries.results.fills import Fill, fills_of, positions_of
from auction.queries.results.grid import grid_result
from auction.queries.results.publications import MarketResult
from auction.queries.results.storage import stores_of
from auction.usecases.results import publication as publishing
from auction.web.api.call import Call
from auction.web.api.routing import ANYONE, route
from auction.web.api.shapes import Number, Page, Paging, Reasoned, Receipt, Strict, receipt
from solver.report.curves import PeriodCurves
from solver.result import Table


class WhichRun(Strict, kw_only=True):
    run: Number | None = None


class WhichResult(Strict, kw_only=True):
    publication: Number | None = None
    run: Number | None = None


class PartysResult(WhichResult, kw_only=True):
    party: str | None = None


class CurveFilter(Paging, kw_only=True):
    publication: Number | None = None
    run: Number | None = None
    zone: str
    period: Number | None = None


class PartysPage(Paging, kw_only=True):
    publication: Number | None = None
    run: Number | None = None
    party: str | None = None


class FillFilter(PartysPage, kw_only=True):
    zone: str | None = None
    period: Number | None = None


def shown(call: Call, auction: str, query: WhichResult | CurveFilter | PartysPage) -> publications.Shown:
    return publications.find_result(call.caller, auction, publication=query.publication, run=query.run)


@route("GET", "auctions/<word:auction>/publications/", PARTICIPANTS)
def list_publications(call: Call, auction: str, query: Paging) -> Page[auctions.SignedPublication]:
    """Every publication, withdrawn ones included"""
    return call.page_of(query, auctions.publications_of(call.caller, auction))


@route("POST", "auctions/<word:auction>/publications/", Role.OPERATOR, status=201)
def publish_result(call: Call, auction: str, body: WhichRun) -> Receipt:
    """Publish a verified result as preliminary: that of `run`, or else the latest"""
    return receipt(publishing.publish_result(call.caller, auction, body.run))


@route("POST", "auctions/<word:auction>/publications/<number:publication>/confirm/", PARTIES)
def confirm_result(call: Call, auction: str, publication: int) -> Receipt:
    """Confirm a preliminary result. It is final once every party has"""
    return receipt(publishing.confirm_result(call.caller, auction, publication))


@route("POST", "auctions/<word:auction>/publications/<number:publication>/reject/", (*PARTIES, Role.OPERATOR))
def reject_result(call: Call, auction: str, publication: int, body: Reasoned) -> Receipt:
    """Reject a preliminary result, which leads to a new run"""
    return receipt(publishing.reject_result(call.caller, auction, publication, body.reason))


@route("POST", "auctions/<word:auction>/publications/<number:publication>/finalise/", Role.OPERATOR)
def finalise_result(call: Call, auction: str, publication: int, body: Reasoned) -> Receipt:
    """Make a result final without waiting for every party"""
    return receipt(publishing.finalise_result(call.caller, auction, publication, body.reason))


@route("GET", "auctions/<word:auction>/result/", ANYONE)
def get_result(call: Call, auction: str, query: WhichResult) -> MarketResult:
    """Prices, volumes, net positions and flows

    Operators and auditors see a verified result, the parties a preliminary one, and the public a final one.
    """
    return publications.market_result(shown(call, auction, query))


@route("GET", "auctions/<word:auction>/result/curves/", ANYONE)
def list_curves(call: Call, auction: str, query: CurveFilter) -> Page[PeriodCurves]:
    """A zone's anonymous supply and demand curves

    A side has no corners, and says why in `withheld`, until the result is final or where too few exchanges bid.
    """
    curves = downloads.curves_as_json(shown(call, auction, query), query.zone, query.period)
    return call.page_of(query, curves)  # type: ignore[arg-type]


@route("GET", "auctions/<word:auction>/result/fills/", (*BIDDERS, *STAFF))
def list_fills(call: Call, auction: str, query: FillFilter) -> Page[Fill]:
    """An exchange's fills with its members', or one member's. An order that is absent was rejected"""
    page = query.party, query.offset, query.limit
    return call.page(query, *fills_of(shown(call, auction, query), *page, zone=query.zone, period=query.period))


@route("GET", "auctions/<word:auction>/result/positions/", (*BIDDERS, *STAFF))
def get_positions(call: Call, auction: str, query: PartysResult) -> Table:
    """An exchange's net position in MW, by zone and period. Selling is positive"""
    return positions_of(shown(call, auction, query), query.party)


@route("GET", "auctions/<word:auction>/result/storage/", (*BIDDERS, *STAFF))
def list_storage_schedules(call: Call, auction: str, query: PartysPage) -> Page[StoreSchedule]:
    """What each of an exchange's storage orders buys, sells and holds"""
    return call.page_of(query, stores_of(shown(call, auction, query), query.party))


@route("GET", "auctions/<word:auction>/result/grid/", (Role.TSO, *STAFF))
def get_grid_result(call: Call, auction: str, query: WhichResult) -> GridResult:
    """Flows, binding limits and congestion income on a TSO's own lines and regions"""
    return grid_result(shown(call, auction, query))
