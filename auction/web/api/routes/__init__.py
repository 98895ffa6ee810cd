"""The routes, by subject. They stay thin: a use case or a query does the work."""

from auction.web.api.routes import (
    accounts,
    audit,
    events,
    files,
    market,
    members,
    network,
    orders,
    results,
    runs,
    safeguards,
    service,
    settlement,
    why,
)
from auction.web.api.routing import Route

SUBJECTS = (
    accounts,
    audit,
    events,
    files,
    market,
    members,
    network,
    orders,
    results,
    runs,
    safeguards,
    service,
    settlement,
    why,
)


def routes_by_path() -> dict[str, dict[str, Route]]:
    routes = [one for subject in SUBJECTS for one in vars(subject).values() if isinstance(one, Route)]
    paths: dict[str, dict[str, Route]] = {}
    for one in routes:
        if paths.setdefault(one.path, {}).setdefault(one.method, one) is not one:
            raise ValueError(f"two routes claim {one.method} {one.path}")
    return paths
