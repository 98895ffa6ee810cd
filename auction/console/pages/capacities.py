"""Capacities as a grid, beside the version before and the day before. A TSO edits its own."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import fmean

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpResponse

from auction.console import fields
from auction.console.asking import Values
from auction.console.menus import TSOS
from auction.console.pages.orders import after_delivery
from auction.console.routing import DAY, page
from auction.console.tables import Number, Table, badge, figure, link, period_labels
from auction.console.visit import Visit, attachment
from auction.domain.callers import Role
from auction.domain.errors import Conflict, NotFound
from auction.domain.network import Values as Series
from auction.domain.records import Record
from auction.formats.exports import MEDIA_TYPES, Export, write_csv
from auction.projections import auctions
from auction.queries.capacities import Capacities, capacities_by_line
from auction.queries.inputs import NetworkVersion, network_of
from auction.queries.overview import day_before
from auction.usecases.network import upload_network
from solver import InputError, Problem

GRID_LINES = 4
MAX_CELLS = 960  # Django takes 1,000 fields in one form
WAYS = ("forward", "backward")
Lines = dict[str, Capacities]


@dataclass
class Cell:
    name: str
    label: str
    value: float | None
    text: str
    change: str
    is_faulty: bool = False


@page(DAY + "capacities/", TSOS, "capacities", posts=True)
def capacities(visit: Visit) -> HttpResponse:
    party, labels = visit.text("party") or visit.caller.party, period_labels(visit.day)
    version = network_of(visit.caller, visit.auction_id, party) if party else None
    now, last, yesterday = (
        _lines(visit, visit.auction_id, party),
        _last_version(visit, version),
        _yesterday(visit, party),
    )
    holding = _lines(visit, visit.auction_id, None) if party else now
    ids, size = list(now), max(1, min(GRID_LINES, MAX_CELLS // (2 * len(labels))))
    first = ids.index(visit.text("line")) // size * size if visit.text("line") in now else 0
    against = "last" if visit.text("against") == "last" and party else "yesterday"
    lines = [now[name] for name in ids[first : first + size]]
    grid = list(_grid(visit, lines, last if against == "last" else yesterday, labels))
    form = visit.form(forms.Form)
    if record := visit.attempt(form, lambda _: _save(visit, lines, grid, version)):
        return visit.done(
            record, "The capacities are saved.", after_delivery(visit, record, visit.request.get_full_path())
        )
    if visit.text("download"):
        return _download(visit, now)
    rows = [
        [
            link(name, visit.url("capacities", party=party, against=against, line=name) + "#grid"),
            _state(line, holding[name]),
            _mean(line.forward_mw),
            _mean(line.backward_mw),
            *[_shift(line, last.get(name))][: bool(party)],
            _shift(line, yesterday.get(name)),
        ]
        for name, line in now.items()
    ]
    tso = visit.setup.party(party)
    shifts = [Number(f"Largest change from {name}", "MW", None, True) for name in ("the last version", "yesterday")]
    columns = ["Line", "State", Number("Mean forward", "MW"), Number("Mean backward", "MW"), *shifts[not party :]]
    return visit.render(
        "capacities",
        f"Capacities of {(tso and tso.name) or party}" if party else "Capacities that hold",
        party=party,
        tsos=[one.id for one in visit.setup.tsos],
        version=version,
        overview=Table("Lines", columns, rows, "There is no line here."),
        domains=version and _domains(version, labels),
        lines=lines,
        grid=list(zip(labels, grid, strict=True)),
        earlier=ids[first - size] if first else None,
        later=next(iter(ids[first + size :]), None),
        against=against,
        form=form,
        may_edit=visit.caller.role == Role.TSO and visit.may_deliver,
    )


def _lines(visit: Visit, auction_id: str, party: str | None, number: int | None = None) -> Lines:
    """One TSO's own values, or else those that hold."""
    given = network_of(visit.caller, auction_id, party, number).network if party else None
    return {line.id: line for line in capacities_by_line(visit.caller, auctions.load(auction_id), given, party)}


def _last_version(visit: Visit, version: NetworkVersion | None) -> Lines:
    return (
        _lines(visit, visit.auction_id, version.party, version.version - 1) if version and version.version > 1 else {}
    )


def _yesterday(visit: Visit, party: str | None) -> Lines:
    before = day_before(visit.auction)
    if before and auctions.load(before).period_minutes == visit.state.period_minutes:
        with suppress(NotFound):  # the party may be new
            return _realigned(_lines(visit, before, party), before, visit)
    return {}


def _realigned(lines: Lines, before: str, visit: Visit) -> Lines:
    """By the time of day, which is not the period's number when the clocks change."""
    then = {label[:5]: at for at, label in enumerate(period_labels(Visit(visit.request, visit.name, before).day))}
    places = [then.get(label[:5]) for label in period_labels(visit.day)]

    def moved(values: Series) -> Series:
        return values if len(values) == len(places) else tuple(None if at is None else values[at] for at in places)

    return {
        name: line._replace(forward_mw=moved(line.forward_mw), backward_mw=moved(line.backward_mw))
        for name, line in lines.items()
    }


def _grid(visit: Visit, lines: Sequence[Capacities], compared: Lines, labels: Sequence[str]) -> Iterator[list[Cell]]:
    for at, start in enumerate(labels):
        row = []
        for column, (line, way) in enumerate((line, way) for line in lines for way in WAYS):
            name, value = f"c{column}-{at + 1}", getattr(line, f"{way}_mw")[at]
            old = getattr(compared[line.id], f"{way}_mw")[at] if line.id in compared else None
            change = figure(value - old, None, True) if value is not None and old not in (None, value) else ""
            text = visit.request.POST.get(name, fields.write_number(value))
            row.append(Cell(name, f"{line.id} {way} at {start}", value, text, change))
        yield row


def _save(visit: Visit, lines: Sequence[Capacities], grid: list[list[Cell]], version: NetworkVersion | None) -> Record:
    """Only the cells that differ are sent, so that the rest of the version stands."""
    visit.caller.require(Role.TSO)
    entries: dict[str, Values] = {}
    faults = []
    for at, row in enumerate(grid):
        for column, cell in enumerate(row):
            try:
                value = fields.read_number(cell.text) if cell.text.strip() else None
                if value is None and cell.value is not None:
                    raise ValidationError("is empty. Write 0 for no capacity.")
            except ValidationError as error:
                cell.is_faulty = True
                faults.append((cell.label, error.messages[0]))
                continue
            if value != cell.value:
                entry = entries.setdefault(lines[column // 2].id, {"id": lines[column // 2].id})
                entry.setdefault(f"capacity_{WAYS[column % 2]}", [None] * len(grid))[at] = value
    if faults:
        raise InputError(Problem(*fault) for fault in faults)
    if not entries:
        raise Conflict("unchanged", "Every cell already holds this value.")
    if version and visit.request.POST.get("version") != str(version.version):
        raise Conflict(
            "overtaken",
            f"Version {version.version} came in while you were editing. Saving again overwrites it with this grid.",
        )
    return upload_network(visit.writer, visit.auction_id, {"lines": list(entries.values())})


def _state(line: Capacities, holding: Capacities) -> str:
    own, joint = line.forward_mw + line.backward_mw, holding.forward_mw + holding.backward_mw
    if None in joint:
        return badge("Missing" if set(joint) == {None} else "Incomplete", "bad")
    if None in own:
        return badge("The other side's values hold", "idle")
    return badge("Complete", "good") if own == joint else badge("The other side gives less", "warn")


def _mean(values: Series) -> float | None:
    given = [value for value in values if value is not None]
    return fmean(given) if given else None


def _shift(line: Capacities, old: Capacities | None) -> float | None:
    pairs = zip(line.forward_mw + line.backward_mw, old.forward_mw + old.backward_mw, strict=True) if old else ()
    return max((new - was for new, was in pairs if new is not None and was is not None), key=abs, default=None)


def _domains(version: NetworkVersion, labels: Sequence[str]) -> Table | None:
    rows = [
        [
            domain.id,
            f"{len(domain.covered)} of {len(labels)}",
            len(domain.constraints),
            min((row.ram_mw for row in domain.constraints), default=None),
        ]
        for domain in version.network.flow_based
    ]
    columns = ["Region", Number("Periods"), Number("Constraints"), Number("Lowest RAM", "MW")]
    return Table("Flow-based domains", columns, rows) if rows else None


def _download(visit: Visit, lines: Lines) -> HttpResponse:
    """In the shape that an upload takes."""
    rows = (
        (line.id, *ends, period, mw)
        for line in lines.values()
        for ends, values in (
            ((line.from_zone, line.to_zone), line.forward_mw),
            ((line.to_zone, line.from_zone), line.backward_mw),
        )
        for period, mw in enumerate(values, 1)
        if mw is not None
    )
    table = Export("capacities", ("line", "from", "to", "period", "capacity"), rows)
    return attachment(f"{visit.auction_id}-capacities.csv", MEDIA_TYPES["csv"], write_csv(table))
