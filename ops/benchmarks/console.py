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
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

import msgspec

from auction.domain.callers import PUBLIC, SYSTEM, Caller, Role
from auction.domain.documents import read_document
from auction.domain.setup import RunSettings
from ops.installation import open_installation
from solver.files.case_file import CaseFile
from solver.generate import generate

if TYPE_CHECKING:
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
Report = Callable[[str], None]


def run(report: Report, profile: str = "europe") -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="noonbell-bench-") as folder:
        os.environ.update(DATABASE_URL="", NOONBELL_HTTPS="0", NOONBELL_LOG_LEVEL="warning")
        open_installation(folder, create=True)
        cast, auction_id = deliver(profile)
        report(f"{profile}: {sum(1 for book in cast.books.values() for _ in book.bids()):,} orders are in")
        pages = list(measure(cast, auction_id, "open"))
        finish(cast, auction_id)
        pages += measure(cast, auction_id, "final")
    for page in sorted(pages, key=lambda page: -page["first_s"])[:10]:
        report(
            "{first_s:6.3f} s first, {median_s:6.3f} s again, {queries:3} queries: {role}, {stage}, {page}".format(
                **page
            )
        )
    figures = {name: max(page[name] for page in pages) for name in ("first_s", "median_s", "queries")}
    report(
        "{count} views; the slowest took {first_s:.2f} s at first and {median_s:.2f} s again (target {target} s), "
        "and none made more than {queries} queries".format(count=len(pages), target=TARGET_S, **figures)
    )
    return {"views": len(pages), **figures, "met": figures["first_s"] < TARGET_S, "pages": pages}


def deliver(profile: str) -> tuple["Cast", str]:
    from auction.demo import play
    from auction.demo.cast import cast_of
    from auction.usecases.accounts import create_account

    file = read_document(msgspec.json.encode(generate(profile, 1)), CaseFile, "case")
    cast = cast_of(file, "Benchmark", RunSettings(time_limit_s=3600, solution_limit=1))
    auction_id = play.open_day(cast, play.free_day(cast.setup.timezone))
    play.deliver(cast, auction_id, lambda _: None)
    for caller in CALLERS[:-1]:
        create_account(SYSTEM, caller.name, caller.role, caller.party)
    return cast, auction_id


def finish(cast: "Cast", auction_id: str) -> None:
    from auction.demo import play
    from auction.tasks.inline import settle

    play.close(auction_id, lambda _: None)
    if not (publication := settle(auction_id).publication):
        raise RuntimeError("the day gave no result")
    play.confirm(cast, auction_id, publication.number)


def addresses(cast: "Cast", auction_id: str) -> Iterator[str]:
    from auction.console.urls import urlpatterns

    day, block = f"/days/{auction_id}/", cast.books["aurora"].blocks[0].id
    queries = dict.fromkeys(("orders-one", "orders-amend"), urlencode({"id": block}))
    for pattern in (one for one in urlpatterns if one.name not in ANSWERS):
        values = PARAMETERS | {"auction": auction_id}
        path = re.sub(r"<\w+:(\w+)>", lambda found: values.get(found[1], "1"), str(pattern.pattern))  # noqa: B023
        yield f"/{path}?{queries.get(pattern.name or '', '')}".rstrip("?")
    yield f"{day}orders/?search=17&side=buy&period=20&page=2"
    yield f"{day}results/fills/?zone={cast.setup.zones[-1].id}"
    yield f"{day}capacities/?party=grid-north"
    yield f"{day}audit/then/?party=aurora"
    yield from (f"/admin/auction/{table}/" for table in ("account", "eventrow", "auctionrow", "blobrow"))


def measure(cast: "Cast", auction_id: str, stage: str) -> Iterator[dict[str, Any]]:
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from auction.models import Account

    for caller in CALLERS:
        client = Client(headers={"Host": "localhost"})
        if caller is not PUBLIC:
            client.force_login(Account.objects.get(username=caller.name))
        client.get("/login/")  # the process's start is no page's time
        for address in addresses(cast, auction_id):
            seconds, queries = [], 0
            for _ in range(1 + REPEATS):
                with CaptureQueriesContext(connection) as made:
                    started = time.perf_counter()
                    response = client.get(address)
                    seconds.append(time.perf_counter() - started)
                queries = max(queries, len(made))
                if response.status_code != 200:
                    break  # not for this role, or not at this stage
            else:
                times = {"first_s": seconds[0], "median_s": statistics.median(seconds[1:])}
                yield {"page": address, "role": str(caller.role), "stage": stage, **times, "queries": queries}
