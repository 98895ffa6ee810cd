"""A workbook's styles and shared strings are all read before its first cell, so they have limits of their own."""

import re

from auction.formats.faults import FileError
from auction.formats.intake import limits
from auction.formats.model import File
from auction.formats.readers.entsoe.tree import count_elements

STYLES = "xl/styles.xml"  # openpyxl looks nowhere else
SHARED_STRING = re.compile(rb"[<:]si[\s/>]")
ADVICE = "copy the values into a new workbook, or use CSV"


class PartCount:
    """What the parts of one workbook hold so far."""

    def __init__(self, workbook: File) -> None:
        self._name = workbook.name
        self._max_elements = limits.MAX_STYLE_ELEMENTS + limits.MAX_ELEMENTS_PER_PACKED_BYTE * len(workbook.data)
        self._elements = 0

    def add(self, part: File) -> None:
        elements = count_elements(part.data)
        self._elements += elements
        if part.name == STYLES and elements > limits.MAX_STYLE_ELEMENTS:
            raise self._refusal(f"has more than the limit of {limits.MAX_STYLE_ELEMENTS:,} elements of style")
        if self._elements > self._max_elements:
            raise self._refusal(f"unpacks to more than the limit of {self._max_elements:,} XML elements for its size")
        if elements > limits.MAX_SHARED_STRINGS and _count_strings(part.data) > limits.MAX_SHARED_STRINGS:
            raise self._refusal(f"has more than the limit of {limits.MAX_SHARED_STRINGS:,} shared strings")

    def _refusal(self, cause: str) -> FileError:
        return FileError.at(self._name, f"{cause}; {ADVICE}")


def _count_strings(data: bytes) -> int:
    return sum(1 for _ in SHARED_STRING.finditer(data))
