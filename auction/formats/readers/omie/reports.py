"""OMIE's reports of prices (`marginalpdbc`) and of capacities (`capacidad_inter_pbc`)."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from auction.formats.days import YEARS, Day
from auction.formats.faults import Code, Faults, FileError
from auction.formats.intake.limits import Budget
from auction.formats.intake.text import BLANKS, count_lines, lines
from auction.formats.model import File, Reading, Series
from auction.formats.options import Options
from auction.formats.readers.omie.bids import TIMEZONE, period_minutes
from auction.formats.readers.tables import numbers
from auction.formats.readers.tables.titles import OTHER_MEANING, OTHER_MONEY
from auction.formats.wording import runs_of, shown

PRICES = re.compile(rb'\s*+(?:sep=.\s++)?"?MARGINALPDBC[^\d]{0,100}\d+"? ?([;,\t])', re.I)
CAPACITIES = re.compile(rb'(?:Periodo|Hora)"? ?([;,\t]) ?"?Fecha"? ?\1 ?"?Frontera"? ?\1', re.I)
# Any unit but MW or MWh, a header that is not the usual one, or the intraday market.
SUSPECT = re.compile(r"[(\[](?!MWh?(?: B\.C\.)?\))|\b[kgt]wh?\b|Frontera|intradiario", re.I)
HEADER = re.compile(r"\w+;Fecha;Frontera;(?:Capacidad )?Imp\w*;[^;]*;[^;]*;(?:Capacidad )?Exp\w*(?:;|$)", re.I)
QUARTER = re.compile(r"H(\d\d?)Q([1-4])", re.I | re.ASCII)
NEIGHBOURS: dict[float, str] = {2: "PT", 3: "FR"}
UNCOUPLED: dict[float, str] = {4: "Andorra", 5: "Morocco"}
Key = tuple[str, str | None]
Entry = tuple[Key, date, str, float]  # with the period as it is written


def read_report(file: File, options: Options, budget: Budget) -> Reading | None:
    """None where the file is neither report."""
    if first_row := PRICES.match(file.data):
        return _read(file, Reading("prices", "omie", file.name), first_row[1].decode(), options, budget)
    if header := CAPACITIES.search(file.data[:2000]):
        return _read(file, Reading("capacities", "omie", file.name), header[1].decode(), options, budget)
    return None


def _read(file: File, reading: Reading, separator: str, options: Options, budget: Budget) -> Reading:
    count_lines(file, budget)
    faults = Faults()
    found: dict[tuple[date, Key], dict[int, float]] = defaultdict(dict)
    days_of_quarters = set()
    for row, line in enumerate(lines(file), 1):
        try:
            cells = [cell.strip(BLANKS) for cell in next(csv.reader([line], delimiter=separator))[:20]]
            if not _has_values(cells):
                continue
            for key, day, written, value in _prices(cells) if reading.kind == "prices" else _capacities(cells, reading):
                if (period := _period(written)) in found[day, key]:
                    raise ValueError(f"period {period} is given twice")
                found[day, key][period] = value
                if period > 25 or QUARTER.fullmatch(written):
                    days_of_quarters.add(day)
        except (ValueError, csv.Error) as error:
            faults.add(f"{file.name}, row {row}", str(error))
    faults.refuse_if_any()
    if not found:
        raise FileError.at(file.name, "has no values below its header", Code.MISSING)
    for (day, (zone, to_zone)), values in found.items():
        is_whole_in_hours = len(values) == max(values) == Day.on(day, 60, TIMEZONE).periods
        minutes = 60 if is_whole_in_hours else period_minutes(day, max(values), options)
        calendar = Day.on(day, 15 if day in days_of_quarters else minutes, TIMEZONE)
        if max(values) > calendar.periods:
            raise FileError.at(file.name, f"{day} has no period {max(values)}", Code.POSITION)
        for run in runs_of(values):
            start = calendar.start_of(run[0])
            reading.series.append(Series(zone, to_zone, start, calendar.minutes, [values[p] for p in run], file.name))
    return reading


def _has_values(cells: list[str]) -> bool:
    """The third cell, a day or a border, shows a row of values even where the first is damaged."""
    text = ";".join(cells).strip(";")
    if re.match(r"H?\d", text, re.I) or "".join(cells[2:3]).isdecimal():
        return True
    if not HEADER.match(text) and any(words.search(text[:1000]) for words in (SUSPECT, OTHER_MEANING, OTHER_MONEY)):
        raise ValueError(f"{shown(text)} is not a title or a header of OMIE's day-ahead report, in MW and EUR")
    return False


def _prices(cells: list[str]) -> Iterator[Entry]:
    _require(cells, 6)
    for zone, cell in (("PT", cells[4]), ("ES", cells[5])):
        yield (zone, None), _date(*cells[:3]), cells[3], _number(cell, ".", numbers.PRICE)


def _capacities(cells: list[str], reading: Reading) -> Iterator[Entry]:
    """Seen from Spain, with import capacity negative."""
    _require(cells, 7)
    border = numbers.number_of(cells[2])
    if border in UNCOUPLED:
        warning = f"{reading.name}: left out the border with {UNCOUPLED[border]}, which is not coupled"
        reading.warnings = list(dict.fromkeys([*reading.warnings, warning]))
        return
    if not (neighbour := NEIGHBOURS.get(border)):
        raise ValueError(f"border {shown(cells[2])} is none of OMIE's, 2 to 5")
    day, period = _date(*reversed(cells[1].split("/"))), cells[0]
    yield ("ES", neighbour), day, period, _number(cells[6], ",", numbers.POWER)
    yield (neighbour, "ES"), day, period, 0.0 - _number(cells[3], ",", numbers.POWER)


def _require(cells: list[str], count: int) -> None:
    if len(cells) < count:
        raise ValueError(f"has {len(cells)} cells, and needs {count}")


def _date(*parts: str) -> date:
    found = re.fullmatch(r"(\d{4})-(\d\d?)-(\d\d?)", "-".join(parts))
    if not found or int(found[1]) not in YEARS:
        raise ValueError(f"{shown('/'.join(parts))} is not a date")
    return date(*map(int, found.groups()))


def _period(cell: str) -> int:
    if found := QUARTER.fullmatch(cell):
        return numbers.whole_number(int(found[1]) * 4 - 4.0 + int(found[2]), 1, 100)
    return numbers.whole_number(numbers.number_of(cell), 1, 100)


def _number(cell: str, decimal: str, bounds: numbers.Bounds) -> float:
    found = numbers.readings(cell)
    return bounds.check(found[decimal] if decimal in found else numbers.number_of(cell))
