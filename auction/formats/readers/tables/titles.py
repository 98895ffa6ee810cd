"""What the lines around a table say about it. Prose may say anything that bears on no amount, time or state."""

import re
import unicodedata
from collections.abc import Sequence

from auction.formats import units
from auction.formats.readers.tables.clock import Clock, minutes_of, zone_of
from auction.formats.readers.tables.headings import heading_of
from auction.formats.readers.tables.numbers import readings
from auction.formats.readers.tables.sheet import NOTHING, Cell, text_of
from auction.formats.readers.tables.table import Table
from auction.formats.readers.tables.timeline import has_times
from auction.formats.readers.tables.vocabulary import DAY_AHEAD, EXCHANGES, is_remark
from auction.formats.states import WITHDRAWN, is_live
from auction.formats.wording import shown
from auction.formats.zones import short_name

LONGEST = 1000
AMOUNTS = (
    r"prices?|preise?|prix|volumes?|mengen?|quantit(?:y|ies)|capacit(?:y|ies)|values?|amounts?|figures|rams?|ptdfs?"
)
UNIT_STATED = re.compile(
    rf"\b(?:{AMOUNTS})(?: are| is)?(?: given| expressed| quoted)? [ie]n ([^\s,;)]+(?: per \w+)?)"
    rf"|\b(?:{AMOUNTS}) ?[(\[]([^\s\d,;)\]]+)[)\]]"
    r"|\b(?:(?:currency|währung|devise|valuta|moneda)(?: code| is)?|units?(?= ?[:=]))[ :=]+([^\s,;)]+(?: per \w+)?)"
    r"|([^\s,;:(\[]{1,20}(?: ?/ ?| per )[kmg]wh?\b)"
    r"|(?<![\d.,])(?<!\d )\b([kmgt]wh?(?:/h)?)\b",
    re.I,
)
OTHER_MONEY = re.compile(
    r"\b(?:GBP|USD|CHF|NOK|SEK|DKK|ISK|PLN|CZK|HUF|RON|BGN|HRK|RSD|MKD|BAM|MDL|UAH|TRY"
    r"|JPY|CNY|AUD|CAD|[kKMT]EUR|(?i:gbp|usd|chf|nok|sek|dkk|pln|czk|huf|bgn|kr|franken|pesetas)"
    r"|(?i:lei|leva|z[lł]otys?|zł|kč|forints?|kron[eo]r|francs|pounds|sterling|pence|dollars|cents?))\b|[$£¥]"
)
EURO = re.compile(r"\beur(?:os?)?\b|€", re.I)
OTHER_MEANING = re.compile(
    rf"\b(?:{'|'.join(sorted(WITHDRAWN))}|cancellations?|rejected|expired|superseded|obsolete|void|(?:not |in)valid"
    r"|indicative|do not (?:submit|use|send|upload)"
    r"|intra-?day|ida ?[123]|(?:week|month|year).ahead|balancing (?:energy|market|bids)|[am]frr|fcr|reserve capacity"
    r"|allocated|nominat\w+|(?:physical|scheduled) (?:flows?|exchanges?)"
    r"|thousands|millions|x ?1[ ,.]?0+|gj|mva|cumulative|sign convention|(?:negative|positive) (?:volume|quantit)\w*"
    r"|(?:in[ck]l\w*|with|gross of)\W{1,3}(?:[\d.,]+ ?% )?(?:vat|tax(?:es)?|mwst|ust|btw|tva|moms|fees)|ttc"
    r"|hour.ending|(?:count\w*|start\w*) (?:from|at) 0(?![\d:])|zero.based)\b",
    re.I,
)
# The time at which a file was made says nothing of its rows.
MAKING = re.compile(
    r"\b(?:export|creat|generat|print|sav|updat|modifi|download|issu|submitt|publish|prepar|extract|receiv)(?:ed|ion)\b"
    r"|\b(?:sent|as of|as at|timestamp|snapshot|update|produced|retrieved|erstellt|handelstag|stand|généré|emisión"
    r"|(?:export|report(?:ing)?|run|print|issue|trad(?:e|ing)|auction) (?:date|day|time|on)|gate clos\w+)\b",
    re.I,
)
NO_UNIT = {"the", "this", "these", "each", "bold", "italics", "red", "grey", "brackets", "column", "row", "net"}
COUNTS = re.compile(r"total|orders|count|records|page|year|week|month|run\b", re.I)
# Months in other languages are found too, so that their dates are refused rather than missed.
MONTH = (
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
    r"|mär|ma[ai]|mei|okt|dez|fév|avr|jui|aoû|déc|ene|abr|ago|dic)"
)
ENDING = r"(?:r?uar[yi]?|ch|il|[eiyzsnt]|ust(?:us)?|t|t?e?mb[er]{2}|ob[er]{2}|[vr]ier|llet|rt|ro|sto|iembre)?"
DAY_AND_MONTH = rf"\d\d?(?:\.|st|nd|rd|th)?[- ]{MONTH}{ENDING}\b\.?|{MONTH}{ENDING}\.? \d\d?\b,?"
DATE = re.compile(
    r"(?<![\d.])(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]20\d\d|\d\d[/.]\d\d[/.]\d\d|20\d\d[01]\d[0-3]\d"
    rf"|(?:{DAY_AND_MONTH})[- ]\d{{4}})(?!\d)",
    re.I,
)
WITHOUT_YEAR = re.compile(rf"\b(?>{DAY_AND_MONTH})(?![- ]\d)", re.I)
RESOLUTION = re.compile(r"\b(?:pt\d+[mh]|\d+[- ]?min(?:ute)?s?|(?:quarter|half)[- ]?hour(?:ly|s)?|hourly|qh)\b", re.I)
TIME_ZONE = re.compile(
    r"\b(?:times? (?:are )?(?:given )?in|time ?zone)\W{1,4}(\S{2,40})|\b((?:UTC|GMT)(?:[-+][\d:]+)?|[CEW]ES?T|BST)\b",
    re.I,
)


def read_title(table: Table, place: str, cells: Sequence[Cell]) -> None:
    """A title, a footnote, a sheet's name or a line of details such as `Currency;EUR`."""
    parts = [unicodedata.normalize("NFKC", text[:LONGEST]).strip("#: ") for text in map(text_of, cells) if text]
    line = " ".join(parts)[:LONGEST]
    if len(parts) == 1:
        parts = re.split(r" ?(?:=|(?<!\d):|:(?!\d)) ?", line, maxsplit=1)  # but not within a time
    try:
        for key, value in zip(parts[::2], parts[1::2], strict=False):
            _read_detail(table, place, key, value)
        _read_prose(table, place, line)
    except ValueError as error:
        table.faults.add(place, f"the title {shown(line)}: {error}")


def _read_detail(table: Table, place: str, key: str, value: str) -> None:
    field = heading_of(key).field
    if value.casefold() in NOTHING or heading_of(value).field or WITHOUT_YEAR.search(key):
        return
    if field == "unit":
        table.stated.units |= dict.fromkeys(re.split(r" ?[,;] ?| and ", value), place)
    elif field == "status" and value.casefold() != "final" and not is_live(value):
        raise ValueError("only a column `status` withdraws orders")
    elif field == "minutes" or (key.casefold() == "mtu" and value in ("15", "30", "60")):
        table.stated.minutes.add(minutes_of(value))
    elif field == "date" and not DATE.search(value) and not re.search(r"[^\W\d]", value):
        table.stated.days.add(Clock([], table.options.day).day_of(value))
    elif field and field not in table and not _is_harmless(field, value, table):
        raise ValueError(f"{shown(value)} is not understood here; give `{field}` a column, or leave the line out")
    elif not field and readings(value) and not (is_remark(key) or COUNTS.search(key)):
        raise ValueError(f"it is not known what {shown(key)} does to the rows; leave the line out")


def _is_harmless(field: str, value: str, table: Table) -> bool:
    """Dates, states and time zones are judged with the prose."""
    if field in ("date", "status", "timezone", "id") or DAY_AHEAD.match(value.casefold()):
        return True
    if field in ("start", "end", "period", "hour"):
        return has_times(table)
    if field in ("zone", "market"):
        return short_name(value) is not None or bool(EXCHANGES.fullmatch(value.casefold()))
    if field in ("from", "to"):  # above orders, these are the sender and the receiver
        return "quantity" in table
    return field == "type" and value.casefold() in ("orders", "atc", "ntc")


def _read_prose(table: Table, place: str, line: str) -> None:
    currency = table.options.currency
    named = [*OTHER_MONEY.findall(line), *(EURO.findall(line) if currency != units.EUR else ())]
    if others := [word for word in named if word.upper() != currency]:
        raise ValueError(f"{shown(others[0])} is another currency; use {currency}")
    may_reverse = None if "quantity" in table else re.search(r"(?i)\bimports?\b", line)
    if found := OTHER_MEANING.search(line) or may_reverse:
        raise ValueError(f"{shown(found[0])} changes what the rows mean; send only what holds in the day-ahead auction")
    for found in UNIT_STATED.finditer(line):
        unit = "".join(found.groups("")).rstrip(".")
        if not short_name(unit) and unit.casefold() not in NO_UNIT and not DAY_AHEAD.fullmatch(unit.casefold()):
            table.stated.units[unit] = place
    table.stated.minutes.update(map(minutes_of, RESOLUTION.findall(line)))
    if table.options.day:
        line = WITHOUT_YEAR.sub(rf"\g<0> {table.options.day.year}", line)
    # A clause about the making of the file ends where one about delivery begins.
    for clause in re.split(r"(?i)(?=\bdelivery\b|\bfor\b|\btimes\b|\btime ?zone\b)", line):
        about_rows = MAKING.split(clause)[0]
        table.stated.days.update(map(Clock([], table.options.day).day_of, DATE.findall(about_rows)))
        for named, bare in TIME_ZONE.findall(about_rows):
            table.stated.zones.add(zone_of((named or bare).strip(".,;)"), table.options.timezone))
