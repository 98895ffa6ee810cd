"""A bidder's storage orders in a result, each drawn against its zone's price."""

from collections.abc import Sequence
from typing import Any

from django.http import HttpResponse

from auction.domain.results.stores import StoreSchedule
from auction.queries.results.storage import earnings_eur, stores_of
from auction.web.console.pages.showing import Showing
from auction.web.console.widgets.bidders import bidder_choices
from auction.web.console.widgets.charts import Line, day_chart
from auction.web.console.widgets.tables import Number, Table, by_period, figure, link, page_of


def storage(showing: Showing) -> HttpResponse:
    context = showing.context
    exchanges = [party.id for party in showing.setup.exchanges]
    party = context.caller.own_party(context.text("party") or context.caller.party or _first_owner(showing, exchanges))
    stores = stores_of(showing.shown, party)
    pager = page_of(stores, context.number("page"))
    listed = list(pager)
    chosen = next((store for store in stores if store.id == context.request.GET.get("id")), next(iter(listed), None))
    rows = [
        [
            link(store.id, showing.url("results-storage", party=party, id=store.id, page=context.number("page"))),
            store.zone,
            store.energy_mwh,
            *_totals(showing, store),
            link("Why?", showing.url("orders-one", id=store.id, party=party, why=1)),
        ]
        for store in listed
    ]
    energies = [Number(label, "MWh", showing.volume_decimals) for label in ("Can hold", "Bought", "Sold")]
    columns = ["Order", "Zone", *energies, Number("Earned", "EUR", 2), ""]
    return showing.render(
        "storage",
        "Storage",
        party=party,
        bidders=bidder_choices(context),
        stores=Table("Storage orders", columns, rows, f"{party} has no storage order in this auction."),
        pager=pager,
        files=showing.downloads("storage", party=party) if stores else "",
        **(_schedule(showing, chosen) if chosen else {}),
    )


def _first_owner(showing: Showing, exchanges: list[str]) -> str | None:
    owners = (party for party in exchanges if stores_of(showing.shown, party))
    return next(owners, next(iter(exchanges), None))


def _totals(showing: Showing, store: StoreSchedule) -> tuple[float, float, float]:
    """MWh bought, MWh sold and EUR earned."""
    hours = showing.day.minutes / 60
    return sum(store.charge_mw) * hours, sum(store.discharge_mw) * hours, earnings_eur(showing.shown, store)


def _schedule(showing: Showing, store: StoreSchedule) -> dict[str, Any]:
    day = showing.day
    decimals = showing.volume_decimals
    prices = showing.prices[store.zone]
    price = Line(f"Price in {store.zone}", prices, right_unit="EUR/MWh", decimals=showing.price_decimals)
    trades = [Line("Sold", store.discharge_mw), Line("Bought", [0.0 - mw for mw in store.charge_mw]), price]
    levels = [Line("Level", store.level_mwh), Line("Can hold", [store.energy_mwh] * day.periods, is_limit=True), price]
    bought_mwh, sold_mwh, earned_eur = _totals(showing, store)
    columns: list[tuple[Number, Sequence[float | None]]] = [
        (showing.price_column("Price"), prices),
        (showing.power_column("Bought"), store.charge_mw),
        (showing.power_column("Sold"), store.discharge_mw),
        (Number("Level at the end", "MWh", decimals), store.level_mwh),
    ]
    return {
        "store": store,
        "figures": [
            (f"{store.id[:40]}: bought", figure(bought_mwh, decimals), "MWh"),
            ("Sold", figure(sold_mwh, decimals), "MWh"),
            ("Earned, after its cost", figure(earned_eur, 2), "EUR"),
        ],
        "schedule_chart": day_chart("The schedule and the price", day, "MW", trades, decimals),
        "level_chart": day_chart("The level and the price", day, "MWh", levels, decimals),
        "table": by_period("Schedule by period", day, columns),
    }
