"""Charts, as data for static/console/charts.js, and the heat map of prices."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date
from html import escape
from itertools import chain
from typing import Literal

import numpy as np
from django.utils.html import format_html, format_html_join, json_script
from django.utils.safestring import SafeString, mark_safe

from auction.domain.results.prices import PriceSeries, priced
from auction.formats.days import Day
from auction.web.console.widgets.tables import figure, period_labels

SHADES = 9
USUAL_EUR_MWH = 100  # a price this far above the median is never an outlier
ROOMY_PERIODS = 25  # up to here, a cell of the heat map has room for its price
ROOMY_ZONES = 20


@dataclass
class Line:
    label: str
    values: Sequence[float | None]
    is_limit: bool = False
    x: Sequence[float] = ()  # a curve's own
    right_unit: str = ""  # it then has an axis of its own
    decimals: int | None = None  # in place of the chart's


@dataclass
class Chart:
    kind: Literal["periods", "steps", "curves"]
    description: str
    x_label: str
    y_label: str
    lines: list[Line]
    decimals: int = 2
    starts: Sequence[str] = ()
    x: Sequence[float] = ()  # of the steps; for curves, the range in view
    y: Sequence[float] = ()
    marks: list[tuple[float, float]] = field(default_factory=list)
    mark_label: str = ""

    def __str__(self) -> SafeString:
        markup = '<div class="chart" role="group" aria-label="{}. Its table follows.">{}</div>'
        return format_html(markup, self.description, json_script(asdict(self)))

    __html__ = __str__


def day_chart(description: str, day: Day, unit: str, lines: Iterable[Line], decimals: int = 2) -> Chart:
    return Chart("periods", description, "Start of delivery", unit, list(lines), decimals, period_labels(day))


def days_chart(description: str, days: Sequence[date], unit: str, lines: Iterable[Line], decimals: int = 2) -> Chart:
    return Chart(
        "periods", description, "Delivery day", unit, list(lines), decimals, [f"{day.day} {day:%b}" for day in days]
    )


class PriceScale:
    """Equal steps over all but the outliers, so that one spike does not flatten the rest of the day."""

    def __init__(self, prices: PriceSeries) -> None:
        values = np.array(priced(chain.from_iterable(prices.values())) or [0.0])
        low, lower, middle, high = np.percentile(np.maximum(values, 0), [2, 10, 50, 98])
        high = min(high, middle + max(4 * (middle - lower), middle, USUAL_EUR_MWH))  # a scarce day has many outliers
        least = max((high - low) / SHADES, 1)
        step = next(n * 10**power for power in range(7) for n in (1, 1.5, 2, 2.5, 3, 4, 5, 8) if n * 10**power >= least)
        self.steps = [(low // step + shade) * step for shade in range(SHADES)]
        self.has_negative = bool(values.min() < 0)
        self.has_unpriced = any(None in series for series in prices.values())

    def shade(self, price: float | None) -> str:
        if price is None:
            return "unpriced"
        return "hn" if price < 0 else f"h{max(bisect_right(self.steps, price) - 1, 0)}"

    @property
    def legend(self) -> SafeString:
        keys = [("unpriced", "No price")] if self.has_unpriced else []
        keys += [("hn", "< 0")] if self.has_negative else []
        keys += [(f"h{shade}", f"≥ {figure(step, None)}" if shade else f"< {figure(self.steps[1], None)}")
                 for shade, step in enumerate(self.steps)]  # fmt: skip
        spans = format_html_join("", '<span class="{}">{}</span>', keys)
        return format_html('<span class="scale">{}<em>EUR/MWh</em></span>', spans)


def price_text(price: float | None, decimals: int) -> str:
    return "no price" if price is None else f"{figure(price, decimals)} EUR/MWh"


def heat_map(day: Day, prices: PriceSeries, decimals: int, url_of: Callable[[str], str]) -> SafeString:
    labels = period_labels(day)
    scale = PriceScale(prices)
    is_roomy = day.periods <= ROOMY_PERIODS
    width = 1 if is_roomy else -(-day.periods // 13)
    head = "".join(
        f'<th scope="col" colspan="{min(width, day.periods - at)}">{labels[at][: 5 if is_roomy else None]}</th>'
        for at in range(0, day.periods, width)
    )
    rows = []
    for zone, values in prices.items():
        name = escape(zone)
        cells = "".join(
            f'<td class="{scale.shade(price)}" title="{name} {label}: {price_text(price, decimals)}">'
            f"{figure(price) * is_roomy}</td>"
            for label, price in zip(labels, values, strict=True)
        )
        rows.append(f'<tr><th scope="row"><a href="{escape(url_of(zone))}">{name}</a></th>{cells}</tr>')
    return mark_safe(
        f'<div class="scroll"><table class="heat{" dense" * (len(prices) > ROOMY_ZONES)}">'
        f'<colgroup><col><col span="{day.periods}"></colgroup><thead><tr><th scope="col">Zone</th>{head}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )
