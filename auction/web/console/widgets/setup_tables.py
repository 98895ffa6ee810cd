"""The lists of a set-up, as tables."""

from collections.abc import Callable

from auction.domain.market.setup import (
    Party,
    Setup,
    ZoneSetup,
)
from auction.order_types import FEATURES
from auction.web.console.forms.setup_forms import PARTS
from auction.web.console.widgets.tables import Number, Table, counted, figure, link, prose
from auction.web.console.widgets.tags import role


def _limits(party: Party) -> str:
    """Blank where there are none, or the reader may not know them."""
    limits = party.limits
    words = {
        "buys up to {} MW": limits.buy_mw,
        "sells up to {} MW": limits.sell_mw,
        "prices from {}": limits.price_min,
        "prices up to {}": limits.price_max,
        "capacities up to {} MW": limits.capacity_mw,
    }
    given = [text.format(figure(value, None)) for text, value in words.items() if value is not None]
    given += ["fills every period"] if limits.every_period else []
    return prose(", ".join(given)) if given else ""


def _zone_row(zone: ZoneSetup) -> list[object]:
    types = "All" if zone.order_types is None else prose(", ".join(FEATURES[name] for name in zone.order_types))
    steps = [zone.tick_in_force or None, zone.lot_in_force_mw or None]
    return [zone.name or None, zone.eic, zone.price_min, zone.price_max, *steps, types]


def entry_table(part: str, setup: Setup, url_of: Callable[[str], str] | None) -> Table:
    def names(ids: tuple[str, ...], noun: str) -> str:
        return prose(", ".join(ids) if len(ids) <= 14 else counted(len(ids), noun))

    prices = [Number(label, "EUR/MWh", None) for label in ("Lowest", "Highest")]
    tables: dict[str, tuple[list[str | Number], list[list[object]]]] = {
        "zones": (
            ["Name", "EIC code", *prices, Number("Tick", "EUR/MWh", None), Number("Lot", "MW", None), "Order types"],
            [_zone_row(zone) for zone in setup.zones],
        ),
        "lines": (
            ["From", "To", Number("Loss", "%", None), Number("Ramp up", "MW", None), Number("Ramp down", "MW", None)],
            [[x.from_zone, x.to_zone, 100 * x.loss, x.ramp_up_mw, x.ramp_down_mw] for x in setup.lines],
        ),
        "parties": (
            ["Name", "Role", "Zones", "Limits"],
            [[p.name and prose(p.name), role(p.role), names(p.zones, "zone"), _limits(p)] for p in setup.parties],
        ),
        "flow_based": (
            ["Zones", "Mode"],
            [[names(r.zones, "zone"), "intuitive" if r.intuitive else "plain"] for r in setup.flow_based],
        ),
        "line_sets": (
            ["Lines", "Reversed", Number("Forward", "MW", None), Number("Backward", "MW", None)],
            [
                [names(s.lines, "line"), names(s.reversed, "line"), s.capacity_forward_mw, s.capacity_backward_mw]
                for s in setup.line_sets
            ],
        ),
        "hubs": (["Name", "Lies in"], [[hub.name or None, hub.zone] for hub in setup.hubs]),
        "long_term_rights": (["From", "To"], [[one.from_zone, one.to_zone] for one in setup.long_term_rights]),
        "borders": (
            ["From", "To", Number("Linear cost", "", None), Number("Quadratic cost", "", None)],
            [[one.from_zone, one.to_zone, one.cost_linear, one.cost_quadratic] for one in setup.borders],
        ),
        "income_keys": (
            [Number("From side", "%", None), "Its TSO", Number("To side", "%", None), "Its TSO"],
            [[key.from_percent, key.from_tso, 100 - key.from_percent, key.to_tso] for key in setup.income_keys],
        ),
    }
    columns, rows = tables[part]
    ids = [link(entry.id, url_of(entry.id)) if url_of else entry.id for entry in getattr(setup, part)]
    body = [[name, *row] for name, row in zip(ids, rows, strict=True)]
    return Table(PARTS[part].title, ["Id", *columns], body, f"There is no {PARTS[part].noun}.")
