"""The demonstration's market: real European zones, with made-up parties and a made-up book for each day."""

from datetime import date
from statistics import fmean
from typing import Any

import msgspec
from msgspec.structs import replace

from auction.demo.cast import EXCHANGES, TSOS, Cast, cast_of, network_of
from auction.domain.documents import read_document
from auction.domain.market.setup import Party, RunSettings, Setup, Timetable
from auction.formats.writers.exports import Export, write_csv
from auction.formats.zones import EIC_CODES
from auction.order_types.batch import Batch
from auction.runtime.caching import cached
from solver.generate import generate
from solver.generate.demo import PERIODS, between
from solver.io.case_file import CaseFile
from solver.order_types import AnyOrder, orders_in

NAME = "Western European day-ahead"
ZONE_NAMES = {
    "AT": "Austria",
    "BE": "Belgium",
    "DE_LU": "Germany and Luxembourg",
    "FR": "France",
    "NL": "Netherlands",
    "DK_1": "West Denmark",
    "NO_2": "South Norway",
    "ES": "Spain",
    "PT": "Portugal",
    "IT_NORD": "North Italy",
    "IT_CNOR": "Centre-North Italy",
}
SOUTH = ("ES", "PT", "IT_NORD", "IT_CNOR")
NORTH = tuple(zone for zone in ZONE_NAMES if zone not in SOUTH)
# The open auction lacks this exchange's book, for a newcomer to upload.
LATE = "cirrus"
LATE_ZONES = ("BE", "DE_LU", "NL")
LATE_TRADES = ("industry", "pumps", "solar", "peaker", "battery")
SAMPLE_NAME = "cirrus-orders.csv"
SAMPLE_COLUMNS = (
    *("id", "zone", "period", "side", "quantity", "price", "price_full"),
    *("type", "energy", "level", "charge", "discharge", "efficiency", "cost"),
)
ZONES_OF = {
    "aurora": NORTH,
    "borealis": (*SOUTH, *LATE_ZONES),
    LATE: LATE_ZONES,
    "grid-north": tuple(zone for zone in NORTH if zone != "FR"),
    "grid-south": ("FR", *SOUTH),
}
RESTART_PERIODS = between(17, 22)
RESTART_MW = 3400
RESTART_SHARE = 0.94
OUTAGE_PERIODS = between(8, 17)
OUTAGE_SHARE = 0.7


def cast_on(day: date, run: RunSettings) -> Cast:
    file = case_on(day.weekday())
    setup = cast_of(file, NAME, run).setup
    setup = replace(
        setup,
        zones=tuple(replace(zone, name=ZONE_NAMES[zone.id], eic=EIC_CODES[zone.id]) for zone in setup.zones),
        parties=tuple(_party(party, number) for number, party in enumerate(ZONES_OF, 1)),
        merit_exchange="borealis",  # which trades in Italy
        timetable=Timetable(auto_open=False, auto_publish=False),
    )
    orders = list(orders_in(file))
    books = {party: Batch.of(order for order in orders if _exchange_of(order) == party) for party in EXCHANGES}
    return Cast(setup, books, {tso.id: network_of(file, setup, tso) for tso in setup.tsos})


def _party(party: str, number: int) -> Party:
    """Its codes are made up too, so that its documents can be written."""
    eic = f"10XMADEUP-PARTY{number}"
    if party in TSOS:
        return Party(party, "tso", TSOS[party], zones=ZONES_OF[party], eic=eic)
    return Party(party, "exchange", EXCHANGES[party], zones=ZONES_OF[party], eic=eic, acer_code=f"MADEUP10{number}.EU")


def is_showcase(setup: Setup) -> bool:
    """A folder may still hold the hourly market of an earlier release."""
    return setup.made_up and setup.name == NAME and setup.periods == len(PERIODS)


def has_sample(setup: Setup, party: str | None) -> bool:
    return is_showcase(setup) and party == LATE


def sample_book(day: date) -> bytes:
    file = case_on(day.weekday())
    stores = [store | {"type": "storage"} for store in msgspec.to_builtins(file.storage_orders)]
    orders = msgspec.to_builtins([order for order in file.orders if _exchange_of(order) == LATE])
    rows = ([order.get(column) for column in SAMPLE_COLUMNS] for order in (*stores, *orders))
    return write_csv(Export("orders", SAMPLE_COLUMNS, rows))


def _exchange_of(order: AnyOrder) -> str:
    if order.zone in LATE_ZONES and order.id.split("-")[1] in LATE_TRADES:
        return LATE
    if order.zone in LATE_ZONES and order.id.split("-")[1] == "wind":
        return "borealis"  # a third seller, so that these zones' supply curves are public
    return "borealis" if order.zone in SOUTH else "aurora"


@cached(max_mib=64)
def case_on(weekday: int) -> CaseFile:
    """Each day, another line is partly out for maintenance."""
    case = generate("demo", weekday + 1)
    overland = [line for line in case["lines"] if "loss" not in line]
    for way in ("capacity_forward", "capacity_backward"):
        line = overland[weekday % len(overland)]
        line[way] = [round(mw * OUTAGE_SHARE) if t in OUTAGE_PERIODS else mw for t, mw in enumerate(line[way], 1)]
    case["blocks"].append(_restart(case["orders"]))
    return read_document(case, CaseFile, "case")


def _restart(orders: list[dict[str, Any]]) -> dict[str, Any]:
    """A block just below the evening's price that would ruin that price, so that each day has a "Why?" to ask."""
    cost = fmean(order["price"] for order in orders if order["id"].startswith("IT_CNOR-thermal"))
    quantities = {str(period): RESTART_MW for period in RESTART_PERIODS}
    price = round(RESTART_SHARE * cost, 2)
    return {"id": "IT_CNOR-restart", "zone": "IT_CNOR", "side": "sell", "price": price, "quantities": quantities}
