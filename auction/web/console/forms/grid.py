"""A TSO's values as a grid, with a row for each period. Saving it changes only the cells that its user changed."""

from collections.abc import Callable
from dataclasses import dataclass

from django import forms
from django.core.exceptions import ValidationError

from auction.domain.accounts.callers import Role
from auction.domain.errors import Conflict, Stale
from auction.domain.log.records import Record
from auction.domain.network.limits import CAPACITIES, Network, with_series
from auction.queries.intake.capacities import Limit
from auction.usecases.intake.network import upload_network
from auction.web.console.context import PageContext
from auction.web.console.forms import fields, stale
from auction.web.console.forms.asking import Values, edit
from auction.web.console.widgets import network_views
from auction.web.console.widgets.network_views import NetworkView
from auction.web.console.widgets.tables import figure, period_labels
from solver import InputError, Problem
from solver.case import NO_LIMIT_MW

MAX_COLUMNS = 8
MAX_CELLS = 960  # on one page, so that a day of short periods stays quick


@dataclass
class Cell:
    name: str
    label: str
    value: float | None
    saved: str
    text: str
    change: str
    is_faulty: bool


class Grid:
    """`limits_of` gives one or two columns for each entry. They are shown a few entries at a time."""

    def __init__(self, context: PageContext, limits_of: Callable[[NetworkView], list[Limit]]) -> None:
        self._context = context
        self._limits_of = limits_of
        self._party = network_views.party_asked(context)
        self._starts = period_labels(context.day)
        self._faulty: set[str] = set()
        limits = limits_of(network_views.current(context, self._party))
        width = max(2, min(MAX_COLUMNS, MAX_CELLS // len(self._starts)) // 2 * 2)
        first = next((at for at, one in enumerate(limits) if one.name == context.text("line")), 0) // width * width
        self.columns = limits[first : first + width]
        self.earlier = limits[first - width].name if first else None
        self.later = next((one.name for one in limits[first + width :]), None)
        self.shown = stale.Shown(facts={"Columns": ", ".join(one.label for one in self.columns)})

    def take(self) -> Record | None:
        """Bind the form, and save it if it was posted."""
        if self._context.request.method == "POST":
            self._context.caller.require(Role.TSO)
            posted = stale.shown_in(self._context.request.POST)
            if posted and posted.facts != self.shown.facts:
                raise Stale("The set-up has changed this grid's columns, so nothing was saved. Load it again.")
        asked = {name: forms.CharField(label=label, required=False) for name, label, _, _ in self._cells()}
        self.form, record = edit(self._context, asked, {}, self._standing, self._save, self.shown)
        return record

    def rows(self) -> list[tuple[str, list[Cell]]]:
        compared = network_views.compared_with(self._context, self._party)
        earlier = {one.key: one.values_mw for one in self._limits_of(compared)} if compared else {}
        cells = []
        for name, label, limit, at in self._cells():
            value = limit.values_mw[at]
            old = earlier[limit.key][at] if limit.key in earlier else None
            change = figure(value - old, None, True) if value is not None and old not in (None, value) else ""
            saved = fields.write_number(value)
            cells.append(Cell(name, label, value, saved, self.form.data.get(name, saved), change, name in self._faulty))
        width = len(self.columns)
        return [(start, cells[at * width : (at + 1) * width]) for at, start in enumerate(self._starts)]

    def _cells(self) -> list[tuple[str, str, Limit, int]]:
        return [
            (f"c{column}-{at + 1}", f"{limit.label} at {start}", limit, at)
            for at, start in enumerate(self._starts)
            for column, limit in enumerate(self.columns)
        ]

    def _standing(self) -> Values:
        latest = {one.key: one for one in self._limits_of(network_views.current(self._context, self._party))}
        self.columns = [latest.get(one.key, one) for one in self.columns]
        return {name: fields.write_number(limit.values_mw[at]) for name, _, limit, at in self._cells()}

    def _save(self, texts: Values) -> Record:
        changes: dict[Limit, dict[int, float | None]] = {}
        faults = []
        for name, label, limit, at in self._cells():
            try:
                value = _read(texts[name], limit, at)
            except ValidationError as error:
                self._faulty.add(name)
                faults.append(Problem(label, error.messages[0]))
                continue
            if value != limit.values_mw[at]:
                changes.setdefault(limit, {})[at] = value
        if faults:
            raise InputError(faults)
        if not changes:
            raise Conflict("unchanged", "Every cell already holds this value.")
        return self._upload(changes)

    def _upload(self, changes: dict[Limit, dict[int, float | None]]) -> Record:
        """A merge cannot take a value away, so an emptied cell needs the whole version."""
        is_whole = any(None in cells.values() for cells in changes.values())
        standing = network_views.current(self._context, self._party).network
        network = standing if is_whole and standing else Network()
        for limit, cells in changes.items():
            values = [cells.get(at, old) for at, old in enumerate(limit.values_mw)]
            network = with_series(network, *limit.key, values)
        return upload_network(
            self._context.writer, self._context.auction_id, network, "replace" if is_whole else "merge"
        )


def _read(text: str, limit: Limit, at: int) -> float | None:
    if not text:
        if limit.is_needed and limit.values_mw[at] is not None:
            raise ValidationError("is empty. Write 0 for no capacity.")
        return None
    value = fields.read_number(text)
    if value < 0 and limit.series not in CAPACITIES:
        raise ValidationError("must not be below 0.")
    if abs(value) > NO_LIMIT_MW:
        raise ValidationError(f"is beyond the limit of {NO_LIMIT_MW:,.0f} MW.")
    return value
