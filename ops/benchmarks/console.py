"""Every page of the control room, with a `europe` day loaded: its time, and its number of database queries.

The pages are asked for in this process, through all of Django's middleware, on SQLite. The day is measured while its
gate is open, and again once it is final. Loading and clearing it takes some minutes.
"""

import os
import re
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import urlencode

import msgspec

from auction.domain.accounts.callers import PUBLIC, SYSTEM, Caller, Role
from auction.domain.documents import read_document
from auction.domain.market.setup import RunSettings
from ops.config.installation import open_installation
from solver.generate import generate
from solver.io.case_file import CaseFile

if TYPE_CHECKING:
    from django.test import Client

    from auction.demo.cast import Cast

TARGET_S = 0.5
REPEATS = 3
CALLERS = [
    Caller("operator", Role.OPERATOR),
    Caller("aurora", Role.EXCHANGE, "aurora"),
    Caller("grid-north", Role.TSO, "grid-north"),
    PUBLIC,
]
# Not pages: answers that a page fetches beside itself, and which read the whole case or book.
ANSWERS = ("why-order", "why-price", "audit-gap", "audit-book", "orders-history")
PARAMETERS = {"part": "zones", "kind": "block"}
LINE = (
    "{first_s:6.3f} s at first ({first_cpu_s:.3f} s of CPU), {median_s:.3f} s again, {queries} queries: "
    "{role}, {stage}, {page}"
)
Report = Callable[[str], None]


class Timing(NamedTuple):
    status: int
    wall_s: float
    cpu_s: float
    queries: int


def run(report: Report, profile: str = "europe") -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="noonbell-bench-") as folder:
        os.environ.update(DATABASE_URL="", NOONBELL_HTTPS="0", NOONBELL_LOG_LEVEL="warning")
        open_installation(folder, create=True)
        cast, auction_id = deliver(profile)
        report(f"{profile}: {sum(book.size for book in cast.books.values()):,} orders are in")
        pages = list(measure(cast, auction_id, "open"))
        finish(cast, auction_id)
        pages += measure(cast, auction_id, "final")
        slow = dict(slow_reads(cast, auction_id))
    for page in sorted(pages, key=lambda page: -page["first_s"])[:10]:
        report(LINE.format(**page))
    worst = {name: max(page[name] for page in pages) for name in ("first_s", "first_cpu_s", "median_s", "queries")}
    report(LINE.format(**worst, role="the worst", stage=f"of {len(pages)} views", page=f"target {TARGET_S} s"))
    for name, (wall_s, cpu_s) in slow.items():
        report(f"{wall_s:6.3f} s ({cpu_s:.3f} s of CPU): {name}")
    return {"views": len(pages), **worst, "targets_met": worst["first_s"] < TARGET_S, "slow": slow, "pages": pages}


def deliver(profile: str) -> tuple["Cast", str]:
    from auction.demo.cast import cast_of
    from auction.usecases.accounts.management import create_account
    from ops.demo import play

    file = read_document(msgspec.json.encode(generate(profile, 1)), CaseFile, "case")
    cast = cast_of(file, "Benchmark", RunSettings(time_limit_s=3600, solution_limit=1))
    auction_id = play.open_day(cast, play.free_day(cast.setup.timezone))
    play.deliver(cast, auction_id, lambda _: None)
    for caller in CALLERS[:-1]:
        create_account(SYSTEM, caller.name, caller.role, caller.party)
    return cast, auction_id


def finish(cast: "Cast", auction_id: str) -> None:
    from auction.workers.tasks.inline import take_due_steps
    from ops.demo import play

    play.close(auction_id, lambda _: None)
    play.release_if_held(take_due_steps(auction_id), lambda _: None)
    if not (publication := take_due_steps(auction_id).publication):
        raise RuntimeError("the day gave no result")
    play.confirm(cast, auction_id, publication.number)


def addresses(cast: "Cast", auction_id: str) -> Iterator[str]:
    from auction.web.console.urls import urlpatterns

    day = f"/days/{auction_id}/"
    block = cast.books["aurora"].blocks[0].id
    queries = dict.fromkeys(("orders-one", "orders-amend"), urlencode({"id": block}))
    values = PARAMETERS | {"auction": auction_id}
    for pattern in (one for one in urlpatterns if one.name not in ANSWERS):
        path = re.sub(r"<\w+:(\w+)>", lambda found: values.get(found[1], "1"), str(pattern.pattern))
        yield f"/{path}?{queries.get(pattern.name or '', '')}".rstrip("?")
    yield f"{day}orders/?search=17&side=buy&period=20&page=2"
    yield f"{day}results/fills/?zone={cast.setup.zones[-1].id}"
    yield f"{day}capacities/?party=grid-north"
    yield f"{day}audit/then/?party=aurora"
    yield from (f"/admin/auction/{table}/" for table in ("account", "eventrow", "auctionrow", "blobrow"))


def _client(caller: Caller) -> "Client":
    from django.test import Client

    from auction.models import Account

    client = Client(headers={"Host": "localhost"})
    if caller is not PUBLIC:
        client.force_login(Account.objects.get(username=caller.name))
    client.get("/login/")  # the process's start is no page's time
    return client


def _timed(client: "Client", address: str) -> Timing:
    from django.db import connection
    from django.test.utils import CaptureQueriesContext

    with CaptureQueriesContext(connection) as queries:
        wall_s = time.perf_counter()
        cpu_s = time.process_time()
        status = client.get(address).status_code
        return Timing(status, time.perf_counter() - wall_s, time.process_time() - cpu_s, len(queries))


def measure(cast: "Cast", auction_id: str, stage: str) -> Iterator[dict[str, Any]]:
    for caller in CALLERS:
        client = _client(caller)
        for address in addresses(cast, auction_id):
            if (first := _timed(client, address)).status == 200:  # or it is not for this role, or this stage
                again_s = statistics.median(_timed(client, address).wall_s for _ in range(REPEATS))
                times = {"first_s": first.wall_s, "first_cpu_s": first.cpu_s, "median_s": again_s}
                yield {"page": address, "role": str(caller.role), "stage": stage, **times, "queries": first.queries}


def slow_reads(cast: "Cast", auction_id: str) -> Iterator[tuple[str, tuple[float, float]]]:
    """What has to read a whole book from the log."""
    from auction.projections import books

    books.forget()
    client = _client(CALLERS[0])
    block = cast.books["aurora"].blocks[0].id
    for name, address in (
        ("the first view of a book after a restart", "orders/?party=aurora"),
        ("an order's history, fetched beside its page", f"orders/history/?party=aurora&id={block}"),
        ("a book as of then, fetched beside its page", "audit/then/book/?party=aurora"),
    ):
        if (timing := _timed(client, f"/days/{auction_id}/{address}")).status != 200:
            raise RuntimeError(f"{address} gave {timing.status}")
        yield name, (timing.wall_s, timing.cpu_s)
