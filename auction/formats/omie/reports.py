"""OMIE's reports of prices (`marginalpdbc`) and of capacities (`capacidad_inter_pbc`)."""

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date

from auction.formats.days import YEARS, Day
from auction.formats.faults import Code, Faults, FileError, listed, shown
from auction.formats.limits import Budget
from auction.formats.model import File, Reading, Series, runs_of
from auction.formats.omie.bids import TIMEZONE
from auction.formats.tables import numbers
from auction.formats.text import BLANKS, count_lines, lines

PRICES = re.compile(rb"\s*+MARGINALPDBC", re.I)
CAPACITIES = re.compile(rb'(?:Periodo|Hora)"? ?([;,\t]) ?"?Fecha"? ?\1 ?"?Frontera"? ?\1', re.I)
NEIGHBOURS = {"2": "PT", "3": "FR"}
Key = tuple[str, str | None]
Entry = tuple[Key, date, int, float]


def read_report(file: File, budget: Budget) -> Reading | None:
    """None where the file is neither report."""
    if PRICES.match(file.data):
        reading = Reading("prices", "omie", file.name)
        return _read(file, reading, ";", _prices, budget)
    if header := CAPACITIES.search(file.data[:2000]):
        reading, others = Reading("capacities", "omie", file.name), set[str]()
        _read(file, reading, header[1].decode(), lambda cells: _capacities(cells, others), budget)
        if others:
            cause = "only Portugal (2) and France (3) are coupled"
            reading.warnings.append(f"{file.name}: left out border {listed(sorted(others))}, as {cause}")
        return reading
    return None


def _read(
    file: File, reading: Reading, separator: str, entries: Callable[[list[str]], Iterator[Entry]], budget: Budget
) -> Reading:
    count_lines(file, budget)
    faults = Faults()
    found: dict[tuple[Key, date], dict[int, float]] = defaultdict(dict)
    for row, line in enumerate(lines(file), 1):
        try:
            cells = [cell.strip(BLANKS) for cell in next(csv.reader([line], delimiter=separator))[:20]]
            # The third cell, a day or a border, shows a row of values even where the first is damaged.
            has_values = any(re.match(r"H?\d", cell) for cell in cells[:1]) or "".join(cells[2:3]).isdecimal()
            for key, day, period, value in entries(cells) if has_values else ():
                if period in found[key, day]:
                    raise ValueError(f"period {period} is given twice")
                found[key, day][period] = value
        except (ValueError, csv.Error) as error:
            faults.add(f"{file.name}, row {row}", str(error))
    faults.refuse_if_any()
    if not found:
        raise FileError.at(file.name, "has no values below its header", Code.MISSING)
    minutes = 15 if max(map(max, found.values())) > 25 else 60
    for ((zone, to_zone), day), values in found.items():
        calendar = Day.on(day, minutes, TIMEZONE)
        if max(values) > calendar.periods:
            raise FileError.at(file.name, f"{day} has no period {max(values)}", Code.POSITION)
        for run in runs_of(values):
            start = calendar.start_of(run[0])
            reading.series.append(Series(zone, to_zone, start, minutes, [values[p] for p in run], file.name))
    return reading


def _prices(cells: list[str]) -> Iterator[Entry]:
    _require(cells, 6)
    for zone, cell in (("PT", cells[4]), ("ES", cells[5])):
        yield (zone, None), _date(*cells[:3]), _period(cells[3]), _number(cell, ".", numbers.PRICE)


def _capacities(cells: list[str], others: set[str]) -> Iterator[Entry]:
    """Seen from Spain, with import capacity negative."""
    _require(cells, 7)
    if not (neighbour := NEIGHBOURS.get(cells[2])):
        others.add(shown(cells[2]))
        return
    day, period = _date(*reversed(cells[1].split("/"))), _period(cells[0])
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
    if found := re.fullmatch(r"H(\d\d?)Q([1-4])", cell):
        return numbers.whole_number(int(found[1]) * 4 - 4.0 + int(found[2]), 1, 100)
    return numbers.whole_number(numbers.number_of(cell), 1, 100)


def _number(cell: str, decimal: str, bounds: numbers.Bounds) -> float:
    found = numbers.readings(cell)
    return bounds.check(found[decimal] if decimal in found else numbers.number_of(cell))
