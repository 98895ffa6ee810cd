"""The sealed case, and the solver's runs."""

from msgspec.structs import replace

from auction.domain.accounts.callers import STAFF, Role
from auction.domain.market.setup import RunSettings
from auction.domain.state import Run
from auction.queries.market import auctions
from auction.queries.results import publications
from auction.usecases.runs import attempts
from auction.web.api.call import Call
from auction.web.api.routing import route
from auction.web.api.shapes import Download, Page, Paging, Reasoned, Receipt, receipt
from solver import Progress
from solver.io.text import as_utf8, load_loosely


@route("GET", "auctions/<word:auction>/case/", STAFF)
def get_case(call: Call, auction: str) -> Download:
    """The sealed case, whose SHA-256 is the auction's `case_hash`"""
    return Download(auctions.sealed_case(call.caller, auction), "application/json", f"{auction}-case.json")


@route("GET", "auctions/<word:auction>/runs/", STAFF)
def list_runs(call: Call, auction: str, query: Paging) -> Page[Run]:
    """The auction's runs"""
    return call.page_of(query, auctions.whole_state(call.caller, auction).runs)


@route("POST", "auctions/<word:auction>/runs/", Role.OPERATOR, status=201)
def request_run(call: Call, auction: str, body: RunSettings) -> Receipt:
    """Start a run. A setting that is left out is the market's"""
    given = {name: getattr(body, name) for name in load_loosely(as_utf8(call.content or b"{}", "body"), "body")}
    return receipt(
        attempts.request_run(
            call.caller, auction, replace(auctions.setup_of_auction(call.caller, auction).run, **given)
        )
    )


@route("GET", "auctions/<word:auction>/runs/<number:run>/", STAFF)
def get_run(call: Call, auction: str, run: int) -> Run:
    """A run's settings, versions, incumbents and outcome"""
    return auctions.run_of(call.caller, auction, run)


@route("GET", "auctions/<word:auction>/runs/<number:run>/progress/", STAFF)
def get_progress(call: Call, auction: str, run: int, query: Paging) -> Page[Progress]:
    """The welfare and its bound, about once a second"""
    return call.page_of(query, auctions.progress_of(call.caller, auction, run))


@route("POST", "auctions/<word:auction>/runs/<number:run>/stop/", Role.OPERATOR)
def stop_run(call: Call, auction: str, run: int, body: Reasoned) -> Receipt:
    """Stop a run, and take the best that it has found"""
    return receipt(attempts.stop_run(call.caller, auction, run, body.reason))


@route("GET", "auctions/<word:auction>/runs/<number:run>/result/", STAFF)
def get_run_result(call: Call, auction: str, run: int) -> Download:
    """A run's whole result file, for `noonbell verify` with the sealed case"""
    content = publications.result_file(publications.find_result(call.caller, auction, run=run))
    return Download(content, "application/json", f"{auction}-run-{run}.json")
