"""The set-up's forms. Each field has the name that it has in the set-up's file."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, get_args
from zoneinfo import available_timezones

from django import forms
from django.utils.text import capfirst

from auction.domain.market.setup import (
    HubSetup,
    IncomeKey,
    LineSetSetup,
    LineSetup,
    Party,
    RegionSetup,
    RightSetup,
    Setup,
    ZoneSetup,
)
from auction.formats.days import RESOLUTIONS
from auction.order_types import FEATURES
from auction.web.console.forms import fields
from auction.web.console.forms.asking import Values
from auction.web.console.forms.fields import Figure, Series, one_of, some_of, tick
from solver.case import Border, CurtailmentPenalty

PENALTIES = get_args(CurtailmentPenalty)
EMPTY_IS_FREE = "Empty: no limit."


class Part(NamedTuple):
    """`entry` is the type of a list's entries, and None for a part that is there once."""

    title: str
    form: Callable[[Setup], Values]
    entry: type | None = None
    noun: str = ""


_timezones = cache(available_timezones)  # it walks a folder


def _text(label: str, help_text: str = "", *, required: bool = False) -> forms.Field:
    return forms.CharField(label=label, help_text=help_text, required=required)


def _optional(label: str, help_text: str = "") -> forms.Field:
    return Figure(label=label, help_text=help_text, required=False)


def _time(label: str) -> forms.Field:
    return forms.TimeField(label=label, widget=forms.TimeInput({"type": "time"}, "%H:%M"))


def _limit(label: str) -> forms.Field:
    return Series(label=f"{label} (MW)", required=False, help_text=EMPTY_IS_FREE)


def _ramps() -> Values:
    return {"ramp_up": _limit("Ramp up"), "ramp_down": _limit("Ramp down")}


def _zone_ids(setup: Setup) -> list[str]:
    return [zone.id for zone in setup.zones]


def _zones_and_hubs(setup: Setup) -> list[tuple[str, str]]:
    return [*((zone.id, zone.id) for zone in setup.zones), *((hub.id, f"{hub.id} (hub)") for hub in setup.hubs)]


def _ends(setup: Setup, example: str) -> Values:
    return {
        "id": _text("Id", f"Such as {example}.", required=True),
        "from": one_of("From", _zones_and_hubs(setup)),
        "to": one_of("To", _zones_and_hubs(setup)),
    }


def _flow_costs() -> Values:
    return {
        "cost_linear": _optional("Linear cost", "Only chooses among equal flows."),
        "cost_quadratic": _optional("Quadratic cost"),
    }


def market_fields(setup: Setup | None = None) -> Values:
    lengths = sorted({*RESOLUTIONS, *([setup.period_minutes] if setup else [])})
    return {
        "name": _text("The market's name", required=True),
        "timezone": one_of("Time zone", sorted(_timezones() | ({setup.timezone} if setup else set()))),
        "period_minutes": one_of("Length of a period (min)", lengths),
    }


def _market(setup: Setup) -> Values:
    exchanges = [("", "None"), *(party.id for party in setup.exchanges)]
    merit = one_of("Exchange for merit numbers and PUN orders", exchanges, required=False)
    return market_fields(setup) | {"merit_exchange": merit}


def limit_fields() -> Values:
    return {"price_min": Figure(label="Lowest price (EUR/MWh)"), "price_max": Figure(label="Highest price (EUR/MWh)")}


def run_fields(_: Setup | None = None) -> Values:
    return {
        "time_limit_s": Figure(label="Time limit (s)"),
        "gap_eur": Figure(label="Stop at a gap of (EUR)", help_text="0 asks for a proof."),
        "node_limit": forms.IntegerField(label="Node limit", required=False),
        "solution_limit": forms.IntegerField(label="Solution limit", required=False),
        "threads": forms.IntegerField(label="Threads", required=False, help_text="Empty: one for each core."),
    }


def _zone(_: Setup) -> Values:
    order_types = [(name, capfirst(words)) for name, words in FEATURES.items()]
    return {
        "id": _text("Id", "Such as DE_LU.", required=True),
        "name": _text("Name"),
        "eic": _text("EIC code", "For ENTSO-E files."),
        **limit_fields(),
        "price_decimals": forms.IntegerField(label="Decimals of a price"),
        "volume_decimals": forms.IntegerField(label="Decimals of a volume"),
        "price_tick": _optional("Tick of an order's price (EUR/MWh)", "Empty: as the decimals. 0 allows any price."),
        "lot": _optional("Lot of an order's quantity (MW)", "Empty: as the decimals. 0 allows any quantity."),
        "order_types": some_of("Order types", order_types, help_text="Tick none to allow all."),
        "max_import": _limit("Largest net import"),
        "max_export": _limit("Largest net export"),
        **_ramps(),
        "review_below": _optional("Review prices below (EUR/MWh)", "Empty: as the market."),
        "review_above": _optional("Review prices above (EUR/MWh)", "Empty: as the market."),
        "shares_curtailment": tick("It shares curtailment with other zones"),
    }


def _line(setup: Setup) -> Values:
    return {
        **_ends(setup, "FR-ES"),
        "loss": _optional("Loss", "A fraction, such as 0.03."),
        "tariff": Series(label="Tariff (EUR/MWh)", required=False),
        **_ramps(),
        **_flow_costs(),
    }


def _line_set(setup: Setup) -> Values:
    lines = [line.id for line in setup.lines]
    return {
        "id": _text("Id", required=True),
        "capacity_forward": _limit("Forward capacity"),
        "capacity_backward": _limit("Backward capacity"),
        **_ramps(),
        "lines": some_of("Lines", lines, required=True),
        "reversed": some_of("Reversed lines", lines, help_text="Those of its lines that count with the opposite sign."),
    }


def _hub(setup: Setup) -> Values:
    return {
        "id": _text("Id", "As the PTDFs name it, such as ALBE.", required=True),
        "zone": one_of("Lies in zone", _zone_ids(setup), help_text="That zone's TSOs act for it."),
        "name": _text("Name"),
        "eic": _text("EIC code"),
    }


def _right(setup: Setup) -> Values:
    return _ends(setup, "lt-BE-NL")


def _border(setup: Setup) -> Values:
    return _ends(setup, "BE-NL") | _flow_costs()


def _income_key(setup: Setup) -> Values:
    links = [link.id for part in (setup.lines, setup.borders, setup.long_term_rights) for link in part]
    tsos = [("", "Those of its zone"), *(tso.id for tso in setup.tsos)]
    return {
        "id": one_of("Line, border or right", links),
        "from_percent": Figure(label="Share of the From side (%)", help_text="The To side gets the rest."),
        "from_tso": one_of("TSO on the From side", tsos, required=False),
        "to_tso": one_of("TSO on the To side", tsos, required=False),
    }


def _region(setup: Setup) -> Values:
    return {
        "id": _text("Id", required=True),
        "zones": some_of("Zones", _zones_and_hubs(setup), required=True),
        "intuitive": tick("Intuitive: no exchange from a dearer zone to a cheaper one"),
    }


def _party(setup: Setup) -> Values:
    own = "A TSO only. Tick none for all that touch its zones."
    return {
        "id": _text("Id", "Letters, digits, dots and dashes.", required=True),
        "role": one_of("Role", [("exchange", "Exchange"), ("tso", "TSO")]),
        "name": _text("Name"),
        "eic": _text("EIC code"),
        "acer_code": _text("ACER code", "An exchange only, for its REMIT reports."),
        "emails": fields.Words(label="E-mail for notices", required=False, help_text="With commas between them."),
        "zones": some_of("Zones", _zone_ids(setup)),
        "lines": some_of("Lines", [line.id for line in setup.lines], help_text=own),
        "regions": some_of("Regions", [region.id for region in setup.flow_based], help_text=own),
        "limits.buy_mw": _optional("Most MW bought", "In one zone and period."),
        "limits.sell_mw": _optional("Most MW sold", "In one zone and period."),
        "limits.capacity_mw": _optional("Highest capacity (MW)"),
        "limits.price_min": _optional("Lowest price (EUR/MWh)"),
        "limits.price_max": _optional("Highest price (EUR/MWh)"),
        "limits.every_period": tick("Refuse a whole delivery that leaves a period blank"),
    }


def _timetable(_: Setup) -> Values:
    return {
        "opens_days_before": forms.IntegerField(label="Opens, days before delivery"),
        "opens": _time("Opens at"),
        "capacities_due": _time("Capacities due"),
        "gate_closes": _time("Gate closes"),
        "results_due": _time("Results due"),
        "auto_open": tick("Open auctions by themselves"),
        "auto_run": tick("Start a run once sealed"),
        "auto_publish": tick("Publish once verified"),
    }


def _rules(_: Setup) -> Values:
    return {
        "curtailment_penalty": one_of("Curtailment penalty", PENALTIES),
        "pun_tolerance": Series(
            label="PUN tolerance (EUR)", required=False, help_text="One number, or the lowest and highest."
        ),
        "max_delta_p": _optional("Deepest paradoxical rejection (EUR/MWh)", EMPTY_IS_FREE),
        "local_matching": tick("Local matching"),
        "check_published_prices": tick("Check the rounded prices too"),
    }


def _safeguards(_: Setup) -> Values:
    return {
        "history_days": forms.IntegerField(label="Days to compare with"),
        "volume_factor": Figure(label="Warn at this factor of the usual"),
        "noise_mw": Figure(label="Ignore less than (MW)"),
        "price_margin": Figure(label="Warn at prices off by (EUR/MWh)"),
        "review_below": _optional("Review prices below (EUR/MWh)", "Empty: only at the limit."),
        "review_above": _optional("Review prices above (EUR/MWh)", "Empty: only at the limit."),
        "trial_clearing": tick("Trial clearing"),
    }


PARTS = {
    "market": Part("Market", _market),
    "timetable": Part("Timetable", _timetable),
    "rules": Part("Rules", _rules),
    "safeguards": Part("Safeguards", _safeguards),
    "run": Part("Runs", run_fields),
    "parties": Part("Parties", _party, Party, "party"),
    "zones": Part("Zones", _zone, ZoneSetup, "zone"),
    "lines": Part("Lines", _line, LineSetup, "line"),
    "flow_based": Part("Flow-based regions", _region, RegionSetup, "region"),
    "line_sets": Part("Line sets", _line_set, LineSetSetup, "line set"),
    "hubs": Part("Virtual hubs", _hub, HubSetup, "hub"),
    "long_term_rights": Part("Long-term rights", _right, RightSetup, "long-term right"),
    "borders": Part("Borders inside regions", _border, Border, "border"),
    "income_keys": Part("Keys for congestion income", _income_key, IncomeKey, "key"),
}
