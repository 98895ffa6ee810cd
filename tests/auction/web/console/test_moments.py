"""Workers append events while a request is answered. Whenever they do, it is answered as of one moment."""

import re
from itertools import count, pairwise

from django.db import connection

from auction.domain.accounts.callers import SYSTEM
from auction.domain.fallbacks.kinds import Decoupling
from auction.eventlog import kept_head
from auction.projections import books
from auction.usecases.fallbacks import decoupling
from auction.usecases.gate import closure
from auction.usecases.results import publication
from auction.usecases.runs import attempts
from auction.workers.tasks.day import advance
from auction.workers.tasks.inline import execute_here, take_due_steps
from tests.auction.web.console.test_pages import MAX_QUERIES, ROLES, crawl
from tests.auction.web.test_access import SAMPLES, routes
from tests.market import ALPHA, OPERATOR
from tests.solver.known import THOROUGH


def moments_of(market):
    yield "open"
    market.deliver()
    closure.close_gate(OPERATOR, market.id, "All is in.")
    yield "closed"
    advance(market.state)
    attempts.request_run(SYSTEM, market.id)
    yield "running"
    execute_here(market.id, 1, 1)
    yield "verified"
    take_due_steps(market.id)
    yield "preliminary"
    publication.reject_result(ALPHA, market.id, 1, "It looks wrong.")
    decoupling.decouple(OPERATOR, market.id, Decoupling(zones=("S",)), "To be safe.")
    yield "decoupled"
    take_due_steps(market.id, execute_here)
    publication.finalise_result(OPERATOR, market.id, 2, "Nobody objects.")
    yield "final"


def copy_of_database():
    copy = connection.get_new_connection(connection.get_connection_params() | {"database": ":memory:"})
    copy.isolation_level = None
    connection.connection.backup(copy)
    return copy


def ask(visitor, path, before, after, turn_at):
    """The database becomes the later copy after that many statements, or with 0 once an auction's state is read."""
    statements = count(1)

    def run(execute, sql, *more):
        answer = execute(sql, *more)
        if (next(statements) == turn_at if turn_at else "FROM auction " in sql) and not connection.in_atomic_block:
            connection.connection = after
        return answer

    books.forget()
    own, connection.connection = connection.connection, before
    try:
        with connection.execute_wrapper(run):
            return visitor.get(path).status_code, connection.connection is after
    finally:
        connection.connection = own


def test_a_request_is_answered_whenever_the_day_moves_on_under_it(market, visit, monkeypatch):
    monkeypatch.setattr(kept_head, "loss", lambda: None)  # the earlier copies would pass for a log that was cut back
    api = [
        "/" + re.sub(r"<(\w+)>", lambda found: SAMPLES.get(found[1], "1"), pattern)
        for method, pattern, is_api in routes()
        if is_api and method == "GET" and "<auction>" in pattern
    ]
    known = {path: path for path in [*api, "~/orders/history/?party=alpha&id=sell-1"]}
    paths, copies = {visit(caller): dict(known) for caller in (ROLES if THOROUGH else (ALPHA, OPERATOR))}, {}
    for moment in moments_of(market):
        copies[moment] = copy_of_database()
        for visitor in paths if moment in ("open", "preliminary") else ():
            paths[visitor] |= {path.partition("?")[0]: path for path, _ in crawl(visitor) if market.id in path}
    wrong, asked = [], 0
    for visitor, path in ((visitor, path) for visitor, own in paths.items() for path in own.values()):
        visitor.client.raise_request_exception = False
        for before, after in pairwise(copies):
            for turn_at in range(1, MAX_QUERIES) if THOROUGH else [0]:
                status, has_turned = ask(visitor, path, copies[before], copies[after], turn_at)
                asked += has_turned
                if status != 200:
                    calm = [ask(visitor, path, copies[one], copies[one], 0)[0] for one in (before, after)]
                    if status >= 500 or status not in calm:
                        wrong.append(f"{path}, {before} to {after} after statement {turn_at}: {status}")
                if not has_turned:
                    break
    assert wrong == [], "\n".join(wrong)
    assert asked > 500
