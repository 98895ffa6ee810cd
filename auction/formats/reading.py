"""The way in: recognise each file by its content, and read it."""

import re
from collections.abc import Iterator, Sequence

from auction.formats.faults import Code, Faults, FileError
from auction.formats.intake import limits
from auction.formats.intake.containers import is_zip, unpack
from auction.formats.intake.json_text import parse_json
from auction.formats.intake.limits import Budget
from auction.formats.intake.text import as_utf8
from auction.formats.lists import Holders, give_ids
from auction.formats.model import DAY_AHEAD, File, Reading
from auction.formats.options import Options
from auction.formats.readers.case_orders import is_case_like, read_case_orders
from auction.formats.readers.entsoe.read import read_entsoe
from auction.formats.readers.jao import Page, page_of, require_whole, share_resolution
from auction.formats.readers.nordpool import is_nordpool, read_nordpool
from auction.formats.readers.omie.bids import Part, read_bids
from auction.formats.readers.omie.layouts import layout_of
from auction.formats.readers.omie.reports import read_report
from auction.formats.readers.tables.read import read_delimited, read_json_rows, read_workbook
from auction.formats.units import EUR
from auction.formats.wording import shown

XML = re.compile(rb"\s*+<[?!A-Za-z_]")
JSON = re.compile(rb'\s*+(?:\{\s*+["}]|\[\s*+[\[\]{"\d]|\{\s*+$)')


def read_files(files: Sequence[File], options: Options | None = None, holders: Holders | None = None) -> list[Reading]:
    """Everything in the files, which are taken or refused together. `holders` has the lists of earlier uploads."""
    options, budget = options or Options(), Budget()
    if not files:
        raise FileError.at("upload", "holds no file", Code.MISSING)
    if sum(len(file.data) for file in files) > limits.MAX_BYTES:
        raise FileError.at(files[0].name, f"is larger than the limit of {limits.MAX_BYTES >> 20} MiB")
    budget.spend_files(len(files), files[0].name)
    readings, omie, warnings = list[Reading](), list[Part](), list[str]()
    pages: list[Page] = []
    faults = Faults()
    for file in _plain_files(files, budget, warnings, faults):
        with faults.gathering():
            if is_zip(file.data):
                readings += read_workbook(file, options, budget)
            elif layout := layout_of(text := as_utf8(file)):
                omie.append((text, layout))
            else:
                readings += _read_text(text, options, budget, pages)
        readings += faults.readings
        faults.readings.clear()
    if omie:
        with faults.gathering():
            if options.currency != EUR:
                raise FileError.at(omie[0][0].name, f"OMIE's prices are in EUR; use {options.currency}", Code.QUANTITY)
            readings.append(read_bids(omie, options, budget))
    with faults.gathering():
        give_ids(readings, holders or Holders())
        _check_ids(readings, faults)
    faults.refuse_if_any(readings)
    require_whole(pages)
    share_resolution(readings, options.timezone)
    domains = [reading for reading in readings if reading.kind == "flow_based"]
    if not readings or (domains and not any(reading.constraints for reading in domains)):
        raise FileError.at((domains or files)[0].name, "has no presolved constraint", Code.MISSING)
    readings = _latest(_day_ahead(readings))
    readings[0].warnings += warnings
    return readings


def _plain_files(files: Sequence[File], budget: Budget, warnings: list[str], faults: Faults) -> Iterator[File]:
    for file in files:
        with faults.gathering():
            yield from unpack(file, budget, warnings)


def _read_text(file: File, options: Options, budget: Budget, pages: list[Page]) -> list[Reading]:
    if XML.match(file.data):
        return [read_entsoe(file, budget)]
    if not JSON.match(file.data):
        return [read_report(file, options, budget) or read_delimited(file, options, budget)]
    document = parse_json(file, budget)
    if is_nordpool(document):
        return read_nordpool(file.name, document, options)
    if is_case_like(document):
        return [read_case_orders(file.name, document)]
    page = page_of(file.name, document)
    if len(page.rows) < page.total:
        pages.append(page)
    return [read_json_rows(file.name, page.rows, options, budget)] if page.rows else []


def _check_ids(readings: list[Reading], faults: Faults) -> None:
    owners: dict[str, Reading] = {}
    for reading in readings:
        repeated = set()
        for identifier in reading.batch.ids():
            if identifier in owners:
                where = "" if owners[identifier] is reading else f", already used in {owners[identifier].name}"
                cause = f"duplicate id {shown(identifier)}{where}"
                faults.add(reading.place_of(identifier), cause, Code.SERIES_CONFLICT)
                repeated.add(identifier)
            owners[identifier] = reading
        if repeated:
            reading.batch = reading.batch.without(repeated)


def _day_ahead(readings: list[Reading]) -> list[Reading]:
    """Documents of another market are left out, unless there is nothing else."""
    kept = [reading for reading in readings if reading.market == DAY_AHEAD]
    for reading in readings if kept else ():
        if reading.market != DAY_AHEAD:
            kept[0].warnings.append(f"{reading.name}: left out: {reading.market}")
            kept[0].left_out.update(reading.market.split(", "))
    return kept or readings


def _latest(readings: list[Reading]) -> list[Reading]:
    """Of a document's revisions, only the highest holds."""
    revisions = [(r, r.header.identity, r.header.revision or 0) for r in readings if r.header and r.header.id]
    highest = {identity: (reading, number) for reading, identity, number in sorted(revisions, key=lambda each: each[2])}
    outdated = set()
    for reading, identity, number in revisions:
        latest, its_number = highest[identity]
        if number < its_number:
            outdated.add(id(reading))
            latest.warnings.append(f"{reading.name}: left out, as revision {its_number} replaces revision {number}")
    return [reading for reading in readings if id(reading) not in outdated]
