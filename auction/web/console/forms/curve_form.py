"""A portfolio's curves as a form, with prices across and periods down. It changes only what its user changed."""

import re
from collections.abc import Sequence
from html import escape

import msgspec
from django import forms
from django.core.exceptions import ValidationError
from django.utils.safestring import SafeString, mark_safe
from django.utils.text import capfirst

from auction.domain.errors import Clash, Forbidden, Stale
from auction.domain.log.records import Record
from auction.domain.members.curves import MAX_PRICES, CurveGrid
from auction.domain.merging import merged
from auction.queries.members.curves import curves_of
from auction.usecases.members.curves import submit_curves
from auction.usecases.writing import undisturbed
from auction.web.console.context import PageContext
from auction.web.console.forms import stale
from auction.web.console.forms.faults import FORM_FAULTS, add_faults
from auction.web.console.forms.fields import read_number, write_number
from auction.web.console.widgets.tables import counted, period_labels
from solver import InputError, Problem
from solver.case import NO_LIMIT_MW

PRICE_ROW = 0  # the rows after it are the periods
LEAST_COLUMNS = 6
SHAPES = {False: "steps", True: "straight lines"}
Cell = tuple[int, int]  # row and column
Points = dict[tuple[int, float], float]  # MW, by period and price
_CELL = re.compile(r"prices\[(?P<price>\d+)\]|volumes\[(?P<period>\d+)\](?:\[(?P<column>\d+)\])?")
_ORDER = re.compile(r"'curve/[^/]+/(\d+)/\d+'")


class CurveForm:
    """`texts` are the cells as the page shows them, so a refusal keeps what was typed, where it was typed."""

    def __init__(self, context: PageContext, party: str, portfolio: str) -> None:
        self._context = context
        self._party = party
        self._portfolio = portfolio
        self._starts = period_labels(context.day)
        self._faults: dict[Cell, str] = {}
        self.is_posted = context.request.method == "POST"
        self.form = forms.Form({} if self.is_posted else None)  # it holds the refusals that belong to no cell
        self.standing = self._latest()
        self.show(self.standing)

    @property
    def shown(self) -> stale.Shown:
        return stale.Shown({"grid": (msgspec.json.encode(self.standing).decode(),)})

    def show(self, grid: CurveGrid) -> None:
        periods = range(1, len(self._starts) + 1)
        rows: list[Sequence[float | None]] = [grid.prices, *(grid.volumes.get(period, []) for period in periods)]
        self.texts = _padded([[write_number(value) for value in row] for row in rows])
        self.linear = grid.linear

    def take(self) -> Record | None:
        posted = self._context.request.POST
        before = self._shown_grid()
        rows = [[text.strip() for text in posted.getlist(f"r{row}")] for row in range(len(self._starts) + 1)]
        if max(map(len, rows)) > MAX_PRICES:
            raise InputError.at("The grid", f"has more than the limit of {MAX_PRICES} prices")
        if not all(rows) or f"r{len(rows)}" in posted:
            raise Stale("This day's periods are not those of your page, so nothing was changed. Load it again.")
        self.texts = _padded(rows)
        self.linear = posted.get("shape") == "linear"
        self.form.is_valid()
        self.standing = before  # until they are merged, the cells are changes to that
        sent = self._read()
        record = None if self._faults else self._save(before, sent)
        if self._faults:
            self.form.add_error(None, f"Mend {counted(len(self._faults), 'cell')}. The reason stands under each.")
        return record

    def rows(self, price_unit: str, *, may_edit: bool) -> SafeString:
        """They are rendered here, because a template is too slow for thousands of cells."""
        saved = _points(self.standing)
        prices = [_number_or_none(text) for text in self.texts[PRICE_ROW]]
        markup = []
        for row, start in enumerate([price_unit, *self._starts]):
            cells = []
            for column, price in enumerate(prices):
                if row == PRICE_ROW:
                    was = price if price in self.standing.prices else None
                else:
                    was = None if price is None else saved.get((row, price))
                cells.append(self._cell((row, column), write_number(was), may_edit=may_edit))
            markup.append(f'<tr><th scope="row">{escape(start)}</th>{"".join(cells)}</tr>')
        return mark_safe("".join(markup))

    def _cell(self, cell: Cell, saved: str, *, may_edit: bool) -> str:
        row, column = cell
        text = self.texts[row][column]
        label = f"MW at {self._starts[row - 1]} for price {column + 1}" if row else f"Price {column + 1}"
        marks = ' class="edited"' * (text != saved) + " readonly" * (not may_edit)
        fault = ""
        if cell in self._faults:
            marks += f' aria-invalid="true" aria-describedby="fault-{row}-{column}"'
            marks += " autofocus" * (cell == min(self._faults))
            fault = f'<small id="fault-{row}-{column}">{escape(capfirst(self._faults[cell]))}</small>'
        values = f'name="r{row}" value="{escape(text)}" data-saved="{saved}" aria-label="{escape(label)}"'
        return f"<td><input {values}{marks}>{fault}</td>"

    def _latest(self) -> CurveGrid:
        return curves_of(self._context.caller, self._context.auction_id, self._portfolio, self._party)

    def _shown_grid(self) -> CurveGrid:
        shown = stale.shown_in(self._context.request.POST) or stale.Shown()
        try:
            return msgspec.json.decode("".join(shown.values.get("grid", ())), type=CurveGrid)
        except msgspec.DecodeError:
            raise InputError.at("The form", "is damaged. Load the page again.") from None

    def _number(self, cell: Cell) -> float | None:
        row, column = cell
        text = self.texts[row][column]
        try:
            value = read_number(text) if text else None
        except ValidationError as error:
            self._faults[cell] = error.messages[0]
            return None
        if value is not None and abs(value) > NO_LIMIT_MW:
            self._faults[cell] = f"This is beyond the limit of {NO_LIMIT_MW:,.0f}."
        return value

    def _read(self) -> CurveGrid:
        """The columns may stand in any order, so a new price can go into a free one."""
        prices: list[float] = []
        points: Points = {}
        for column, heading in enumerate(self.texts[PRICE_ROW]):
            price = self._number((PRICE_ROW, column))
            volumes = {period: self._number((period, column)) for period in range(1, len(self.texts))}
            given = {period: mw for period, mw in volumes.items() if mw is not None}
            if given and not heading:
                self._faults[PRICE_ROW, column] = "These volumes need a price."
            elif price in prices:
                self._faults[PRICE_ROW, column] = "Another column has this price."
            elif price is not None:
                prices.append(price)
                points |= {(period, price): mw for period, mw in given.items()}
        return _grid(self._portfolio, prices, points, linear=self.linear)

    def _save(self, before: CurveGrid, sent: CurveGrid) -> Record | None:
        with undisturbed():
            self.standing = self._latest()
            grid = sent
            try:
                if self.standing != before:
                    grid, clashes = self._rebased(before, sent)
                    self.show(grid)
                    if clashes:
                        raise Stale(stale.EDITED, clashes)
                return submit_curves(self._context.writer, self._context.auction_id, grid, self._party)
            except InputError as error:
                self._place(error, grid)
            except (*FORM_FAULTS, Forbidden) as error:  # a suspended member keeps what it typed too
                add_faults(self.form, error)
        return None

    def _rebased(self, before: CurveGrid, sent: CurveGrid) -> tuple[CurveGrid, list[Clash]]:
        """The user's changes, made to what a colleague has submitted since."""
        versions = [_points(grid) for grid in (before, sent, self.standing)]
        places = {self._place_name(*key): key for key in sorted({key for points in versions for key in points})}
        values, clashes = merged(*({name: points.get(key) for name, key in places.items()} for points in versions))
        points = {places[name]: mw for name, mw in values.items() if mw is not None}
        linear = self.standing.linear if sent.linear == before.linear else sent.linear
        worded = [Clash(clash.place, *(write_number(mw) or "empty" for mw in clash[1:])) for clash in clashes]
        if linear != sent.linear:  # it changes what the user's points mean
            worded.append(Clash("Between the points", SHAPES[before.linear], SHAPES[linear], SHAPES[sent.linear]))
        prices = list({price for _, price in points})
        return _grid(self._portfolio, prices, points, linear=sent.linear), worded

    def _place_name(self, period: int, price: float) -> str:
        return f"MW at {self._starts[period - 1] if period <= len(self._starts) else period} for {write_number(price)}"

    def _place(self, error: InputError, grid: CurveGrid) -> None:
        """Put each fault under its cell. The grid counts its columns by rising price, and the page as they stand."""
        columns = {_number_or_none(text): column for column, text in enumerate(self.texts[PRICE_ROW])}
        others = []
        for place, cause in error.problems:
            found = _CELL.search(place)
            order = _ORDER.search(place)
            if found and (found["price"] or found["column"]):
                column = columns[grid.prices[int(found["price"] or found["column"])]]
                row = int(found["period"] or PRICE_ROW)
                self._faults[row, column] = f"It {cause}." if cause[0].isalpha() else f"{cause}."
            elif order:
                others.append(Problem(f"The curve at {self._starts[int(order[1]) - 1]}", cause))
            else:
                others.append(Problem(place, cause))
        if others:
            add_faults(self.form, InputError(others))


def _number_or_none(text: str) -> float | None:
    try:
        return read_number(text)
    except ValidationError:
        return None


def _padded(rows: list[list[str]]) -> list[list[str]]:
    """To one width, with a free column at the end."""
    used = max((column + 1 for row in rows for column, text in enumerate(row) if text), default=0)
    width = min(max(used + 1, LEAST_COLUMNS), max(used, MAX_PRICES))
    return [(row + [""] * width)[:width] for row in rows]


def _points(grid: CurveGrid) -> Points:
    rows = grid.volumes.items()
    cells = {(period, price): mw for period, row in rows for price, mw in zip(grid.prices, row, strict=False)}
    return {key: mw for key, mw in cells.items() if mw is not None}


def _grid(portfolio: str, prices: list[float], points: Points, *, linear: bool) -> CurveGrid:
    rising = sorted(prices)
    periods = sorted({period for period, _ in points})
    volumes = {period: [points.get((period, price)) for price in rising] for period in periods}
    return CurveGrid(portfolio=portfolio, prices=rising, volumes=volumes, linear=linear)
