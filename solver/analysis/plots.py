"""The usual pictures of a result."""

from collections.abc import Collection, Sequence
from datetime import date
from itertools import cycle
from typing import Literal, get_args

import numpy as np
import pandas as pd
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from solver.analysis.result_frames import MARKET_TIMEZONE, by_period, check_fit, period_index, prices_of
from solver.case import Border, Case, Line
from solver.errors import InputError
from solver.io.case_file import CaseSource, load_case
from solver.io.result_file import ResultSource, load_result
from solver.report.curves import Curve, curves_by_zone
from solver.result import Result

Picture = Literal["prices", "curves", "flows", "gap"]
CHOICES = {"prices": ("zones", "day"), "curves": ("zones", "period", "day"), "flows": ("lines", "day"), "gap": ()}
SIZE_INCHES = (9, 5)
MAX_UNNAMED_LINES = 10  # more cannot be told apart
LEGEND_ROWS = 20
DASHES = ("-", "--", ":", "-.")


def plot(
    case: CaseSource,
    result: ResultSource,
    picture: Picture = "prices",
    *,
    zones: str | Sequence[str] = (),
    lines: str | Sequence[str] = (),
    period: int | None = None,
    day: date | str | None = None,
    timezone: str = MARKET_TIMEZONE,
    ax: Axes | None = None,
) -> Axes:
    """Draw `prices`, `curves`, `flows` or the `gap`, on `ax` or else in a new figure. docs/library.md has the rest."""
    if picture not in CHOICES:
        raise InputError.at("picture", f"must be one of {', '.join(get_args(Picture))}, not {picture!r}")
    case = load_case(case)
    result = load_result(result)
    check_fit(case, result)
    zones = _named("zones", zones, [zone.id for zone in case.bidding_zones])
    lines = _named("lines", lines, [*result.flows_mw, *result.exchanges_mw])
    for name, is_given in {"zones": zones, "lines": lines, "period": period is not None, "day": day}.items():
        if is_given and name not in CHOICES[picture]:
            raise InputError.at(name, f"does not apply to the picture `{picture}`")
    index = period_index(case, day, timezone)
    prices = prices_of(case, result, index)
    if ax is None:
        from matplotlib import pyplot  # it chooses a backend, which a caller with axes has no need of

        _, ax = pyplot.subplots(figsize=SIZE_INCHES, layout="constrained")
    with rc_context({"text.parse_math": False}):  # an id may hold a dollar sign
        if picture == "prices":
            _draw_by_period(ax, prices[zones] if zones else prices, case.period_minutes)
            ax.set(title="Prices", ylabel="EUR/MWh")
        elif picture == "flows":
            _draw_flows(ax, case, by_period(result.flows_mw | result.exchanges_mw, index, None), lines)
        elif picture == "curves":
            _draw_curves(ax, case, result, prices[zones] if zones else prices, period, is_named=bool(zones))
        else:
            _draw_gap(ax, result)
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _named(place: str, given: str | Sequence[str], known: Collection[str]) -> list[str]:
    names = [given] if isinstance(given, str) else list(dict.fromkeys(given))
    for name in names:
        if name not in known:
            raise InputError.at(place, f"the case has no {name!r}, but {', '.join(list(known)[:50]) or 'none at all'}")
    return names


def _draw_by_period(ax: Axes, table: pd.DataFrame, period_minutes: int) -> None:
    """Each value holds for a whole period."""
    if isinstance(table.index, pd.DatetimeIndex):
        edges = pd.date_range(table.index[0], periods=len(table) + 1, freq=f"{period_minutes}min").to_pydatetime()
        ax.xaxis_date(table.index.tz)
        formatter = ConciseDateFormatter(ax.xaxis.get_major_locator(), tz=table.index.tz, show_offset=False)
        ax.xaxis.set_major_formatter(formatter)
        ax.set_xlabel(f"{table.index[0]:%d %B %Y}, {table.index.tz}")
    else:
        edges = np.arange(len(table) + 1) + 0.5
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.set_xlabel("Period")
    styles = cycle([(colour, dashes) for dashes in DASHES for colour in colormaps["tab10"](range(10))])
    # Coupled zones share a price. Each line is a little thinner than the last, so that it does not hide it.
    widths = np.linspace(2.8, 1.2, table.shape[1]) if 1 < table.shape[1] <= 5 else [1.4] * table.shape[1]
    drawn = [
        ax.stairs(table[name], edges, baseline=None, color=colour, linestyle=dashes, linewidth=width, label=name)
        for name, width, (colour, dashes) in zip(table, widths, styles, strict=False)
    ]
    ax.set_xlim(edges[0], edges[-1])
    ax.use_sticky_edges = False
    columns = 1 + (len(drawn) - 1) // LEGEND_ROWS
    ax.legend(drawn, table.columns, loc="upper left", bbox_to_anchor=(1, 1), ncols=columns, frameon=False)


def _draw_flows(ax: Axes, case: Case, flows_mw: pd.DataFrame, lines: list[str]) -> None:
    if flows_mw.empty:
        raise InputError.at("flows", "the case has no lines and no borders")
    title = "Flows"
    if not lines and flows_mw.shape[1] > MAX_UNNAMED_LINES:
        title = f"Flows on the {MAX_UNNAMED_LINES} busiest of {flows_mw.shape[1]} lines"
        lines = flows_mw.abs().sum().nlargest(MAX_UNNAMED_LINES).index.tolist()
    labels = {}
    links: list[Line | Border] = [*case.lines, *case.borders]
    for line in links:
        name = "" if line.id == f"{line.from_zone}-{line.to_zone}" else f"{line.id}: "
        labels[line.id] = f"{name}{line.from_zone} → {line.to_zone}"
    _draw_by_period(ax, (flows_mw[lines] if lines else flows_mw).rename(columns=labels), case.period_minutes)
    ax.axhline(0, color="0.5", linewidth=0.8, zorder=0.9)
    ax.set(title=title, ylabel="MW, positive along the arrow")


def _draw_curves(
    ax: Axes, case: Case, result: Result, prices: pd.DataFrame, period: int | None, *, is_named: bool
) -> None:
    """Of one zone and period. What is not named is where the price is highest."""
    if is_named and prices.shape[1] > 1:
        raise InputError.at("zones", "curves are drawn for one zone")
    if period is not None and period not in range(1, case.periods + 1):
        raise InputError.at("period", f"must be from 1 to {case.periods}")
    ranked = prices.fillna(-np.inf)
    period = period or int(ranked.max(axis=1).argmax()) + 1
    zone = str(ranked.iloc[period - 1].idxmax())
    price = prices[zone].iloc[period - 1]
    curves = curves_by_zone(case, result)[zone][period - 1]
    position_mw = result.net_positions_mw[zone][period - 1]
    ax.plot(curves.sell.volumes_mw, curves.sell.prices, color="C0", label="Supply")
    ax.plot(curves.buy.volumes_mw, curves.buy.prices, color="C1", label="Demand")
    if round(position_mw):
        # The zone's own curves miss each other at its price by just this much.
        curve, colour, name = (curves.buy, "C1", "Demand and export")
        if position_mw < 0:
            curve, colour, name = (curves.sell, "C0", "Supply and import")
        shifted_mw = np.array(curve.volumes_mw) + abs(position_mw)
        ax.plot(shifted_mw, curve.prices, "--", color=colour, label=f"{name} of {abs(position_mw):,.0f} MW")
    if not np.isnan(price):
        ax.axhline(price, color="0.3", linewidth=0.8, label=f"Price, {price:,.2f} EUR/MWh")
        ax.set_ylim(_price_window(price, curves.sell, curves.buy))
    start = f" ({prices.index[period - 1]:%d %b %H:%M})" if prices.index.name == "start" else ""
    ax.set(title=f"Supply and demand in {zone}, period {period}{start}", xlabel="MW", ylabel="EUR/MWh")
    ax.set_xlim(left=0)
    ax.legend()


def _price_window(price: float, *curves: Curve) -> tuple[float, float]:
    """The bids near the price. The zone's limits lie so far out that they would flatten all else."""
    bids = [one for curve in curves for one in curve.prices[1:-1] if one not in (curve.prices[0], curve.prices[-1])]
    lowest, highest = np.percentile([price, *bids], [5, 95])
    lowest = min(lowest, price)
    highest = max(highest, price)
    margin = max(0.15 * (highest - lowest), 10.0)
    return lowest - margin, highest + margin


def _draw_gap(ax: Axes, result: Result) -> None:
    if not result.incumbents:
        raise InputError.at("result", "lists no incumbents, so its search cannot be drawn")
    seconds = [one.seconds for one in result.incumbents]
    gaps_eur = [one.gap_eur for one in result.incumbents]
    ax.step(seconds, gaps_eur, "o-", where="post", clip_on=False, label="As each incumbent was found")
    ax.axhline(result.gap_eur, color="0.3", linestyle="--", label=f"At the end, {result.gap_eur:,.2f} EUR")
    ax.set_yscale("symlog", linthresh=1)
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.set(xlim=(0, 1.05 * seconds[-1] or 1), ylim=(-0.2, 3 * max(1, *gaps_eur)))
    ax.set(title="Proved gap", xlabel="Seconds since the case was loaded", ylabel="EUR")
    ax.legend()
