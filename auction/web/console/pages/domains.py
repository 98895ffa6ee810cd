"""A TSO's flow-based domain, beside the day before or the version before."""

from django.http import HttpResponse

from auction.domain.network.flow_based import Compared, compared
from auction.domain.network.limits import Domain
from auction.queries.market.auctions import day_of
from auction.queries.market.uncut import stored_setup
from auction.web.console.context import PageContext
from auction.web.console.forms.asking import Values
from auction.web.console.responses import render
from auction.web.console.widgets import network_views
from auction.web.console.widgets.domain_tables import constraint_table, reach_table
from auction.web.console.widgets.network_views import NetworkView
from auction.web.console.widgets.tables import counted, page_of, period_labels
from solver.case import Constraint


def domain(context: PageContext) -> HttpResponse:
    party = network_views.party_asked(context)
    values = domain_values(context, network_views.current(context, party), network_views.compared_with(context, party))
    return render(context, "domain", "Flow-based domain", **network_views.page_values(context), **values)


def domain_values(context: PageContext, view: NetworkView, before: NetworkView | None = None) -> Values:
    """The address chooses the region, the period, a part of the name, and whether only changes are shown."""
    domains = view.domains()
    if not domains:
        return {}
    chosen = domains.get(context.text("region")) or next(iter(domains.values()))
    earlier = before.domains().get(chosen.id) if before else None
    if earlier and not earlier.covered:
        earlier = None
    setup = stored_setup(view.state.setup_blob)
    zones = next(region.zones for region in setup.flow_based if region.id == chosen.id)
    bidding_zones = [zone for zone in zones if zone not in setup.hub_zones]
    starts = period_labels(day_of(view.state))
    period = context.number("period", len(starts))
    reach_period = period or min(chosen.covered, default=1)
    rows = _matching(context, chosen, earlier, period)
    pager = page_of(rows, context.number("page"))
    size = counted(len(chosen.constraints), "constraint")
    return {
        "regions": list(domains),
        "region": chosen.id,
        "periods": list(enumerate(starts, 1)),
        "coverage": f"{size}, for {len(chosen.covered)} of {len(starts)} periods.",
        "has_changes": earlier is not None,
        "constraints": constraint_table(pager, zones, starts, earlier is not None),
        "pager": pager,
        "reach": reach_table(chosen, earlier, bidding_zones, reach_period),
        "reach_start": starts[reach_period - 1],
    }


def _matching(context: PageContext, chosen: Domain, earlier: Domain | None, period: int | None) -> list[Compared]:
    """By period, and then the least RAM first."""
    part = context.text("search").casefold()

    def wanted(domain: Domain | None) -> list[Constraint]:
        rows = domain.constraints if domain else ()
        return [row for row in rows if period in (None, row.period) and part in row.id.casefold()]

    found = list(compared(wanted(chosen), wanted(earlier)))
    if context.text("changed") and earlier:
        found = [one for one in found if one.state != "same"]
    return sorted(found, key=lambda one: (one.row.period, one.row.ram_mw))
