"""Parse XML safely, and read its elements by their local names, whatever the schema's version."""

import math
import re
from collections.abc import Collection
from datetime import UTC, datetime

from lxml import etree

from auction.formats.days import YEARS
from auction.formats.faults import Code, FileError
from auction.formats.intake import limits
from auction.formats.intake.limits import Budget
from auction.formats.intake.text import clean_name
from auction.formats.model import File
from auction.formats.readers.entsoe import ecan
from auction.formats.readers.entsoe.vocabulary import ELEMENTS
from auction.formats.wording import listed, shown

DECLARATION = re.compile(rb"\A(\s*+)<\?xml\s[^>]*+>")
# Some documents of the transparency platform group thousands; beside a decimal point, that has one reading.
NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+|\d{1,3}(?:,\d{3})+\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
XINCLUDE = "{http://www.w3.org/2001/XInclude}*"


class Node:
    """An element, with its children by local name."""

    def __init__(self, element: etree._Element, file_name: str) -> None:
        self.element, self.file_name = element, file_name
        self.name = str(element.tag).rpartition("}")[2]
        self._children: dict[str, list[etree._Element]] = {}
        for child in element:
            self._children.setdefault(str(child.tag).rpartition("}")[2], []).append(child)

    @property
    def place(self) -> str:
        return f"{self.file_name}, line {self.element.sourceline}, {self.name[:80]}"

    def fault(self, cause: str, code: Code) -> FileError:
        return FileError.at(self.place, cause, code)

    def all(self, *names: str) -> list["Node"]:
        return [Node(child, self.file_name).checked() for name in names for child in self._children.get(name, ())]

    def checked(self) -> "Node":
        """An element that is not known may change what its neighbours mean."""
        if not ELEMENTS.issuperset(self._children):
            name = min(self._children.keys() - ELEMENTS)
            raise Node(self._children[name][0], self.file_name).fault("is an unknown element", Code.UNREADABLE)
        return self

    def code(self, known: Collection[str], *names: str, reason: Code = Code.UNREADABLE) -> str | None:
        """One of the `known` codes or units, or None where it is not given."""
        if (text := self.text(*names)) is not None and text not in known:
            name = next(name for name in names if name in self._children)
            raise self.fault(f"`{name}` is {shown(text)}; known here: {listed(sorted(known), 12)}", reason)
        return text

    def text(self, *names: str) -> str | None:
        found = [child for name in names for child in self._children.get(name, ())]
        if len(found) > 1:
            raise self.fault(f"`{names[0]}` is given twice", Code.UNREADABLE)
        return ((found[0].text or "").strip() or None) if found else None

    def required(self, name: str, code: Code = Code.MISSING) -> str:
        try:
            return clean_name(self.text(name) or "")
        except FileError:
            raise
        except ValueError as error:
            raise self.fault(f"`{name}` {error}" if name in self._children else f"lacks `{name}`", code) from None

    def number(self, name: str, most: float = 1e9) -> float:
        text = self.required(name, Code.QUANTITY)
        value = float(text.replace(",", "")) if NUMBER.fullmatch(text) else math.nan
        if not abs(value) <= most:
            cause = "is not a number with a decimal point" if math.isnan(value) else f"is beyond {most:g} in size"
            raise self.fault(f"`{name}` {shown(text)} {cause}", Code.QUANTITY)
        return value + 0.0

    def instant(self, name: str) -> datetime:
        text = self.required(name, Code.INTERVAL)
        try:
            instant = datetime.fromisoformat(text)
        except ValueError:
            instant = datetime.min
        if instant.tzinfo is None or instant.year not in YEARS:
            raise self.fault(f"`{name}` {shown(text)} is not a UTC time such as 2026-01-14T23:00Z", Code.INTERVAL)
        return instant.astimezone(UTC)


def refuse_entities(file: File) -> None:
    """Entities can only be declared in a document type, and no market document has one."""
    if b"<!DOCTYPE" in file.data or b"<!ENTITY" in file.data:
        if re.search(rb"<!DOCTYPE html", file.data[:1000], re.I):
            raise FileError.at(file.name, "is a web page with a DOCTYPE, not a market document; did a download fail?")
        raise FileError.at(file.name, "has a DOCTYPE: XML entities and external references are refused")


def count_elements(data: bytes) -> int:
    return data.count(b"<") - data.count(b"</")


def parse_xml(file: File, budget: Budget) -> Node:
    """`file` is UTF-8 by now, whatever its declaration says."""
    refuse_entities(file)
    budget.spend_rows(count_elements(file.data) + file.data.count(b"=") // 2, file.name, "XML elements")
    too_deep = FileError.at(file.name, f"is nested deeper than the limit of {limits.MAX_NESTING}")
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        root = etree.fromstring(DECLARATION.sub(rb"\1", file.data, count=1), parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in str(error):
            raise too_deep from None
        raise FileError.at(file.name, f"is not well-formed XML: {ascii(error.msg)[1:-1][:200]}") from None
    if root.xpath("boolean(" + "/*" * (limits.MAX_NESTING + 1) + ")"):
        raise too_deep
    if next(root.iter(XINCLUDE), None) is not None:
        raise FileError.at(file.name, "has an XInclude: external references are refused")
    if str(root.tag).rpartition("}")[2] == ecan.ROOT:
        ecan.modernise(root)
    return Node(root, file.name)
