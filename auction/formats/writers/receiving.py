"""Answer an XML upload with an acknowledgement document."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime

from auction.formats.faults import Code, FileError
from auction.formats.intake import limits
from auction.formats.intake.containers import is_zip, unpack
from auction.formats.intake.limits import Budget
from auction.formats.intake.text import as_utf8
from auction.formats.model import File, Header, Reason
from auction.formats.readers.entsoe.read import header_of
from auction.formats.readers.entsoe.tree import parse_xml
from auction.formats.reading import XML
from auction.formats.writers.entsoe import write_acknowledgement
from solver import InputError


def xml_header(files: Sequence[File]) -> Header | None:
    """None unless the upload starts with XML. An illegible document has an empty header."""
    header, budget = None, Budget()
    with suppress(FileError):
        for file in unpack(files[0], budget, []) if files and len(files[0].data) <= limits.MAX_BYTES else ():
            if not is_zip(file.data) and XML.match((text := as_utf8(file)).data):
                header = Header()
                header = header_of(parse_xml(text, budget))
            break
    return header


def accept(header: Header, receiver: str, now: datetime, text: str, remarks: Iterable[str]) -> bytes:
    reasons = [Reason(Code.INFORMATION, remark) for remark in remarks]
    return write_acknowledgement(header, reasons, accepted=True, created=now, receiver=receiver, text=text)


def reject(header: Header, receiver: str, now: datetime, error: Exception, code: Code = Code.MARKET_RULES) -> bytes:
    """`code` is for an error that has none of its own."""
    faults: Sequence[object] = error.problems if isinstance(error, InputError) else [error]
    codes = error.codes if isinstance(error, FileError) else [code] * len(faults)
    reasons = [Reason(each, str(fault)) for each, fault in zip(codes, faults, strict=True)]
    named = error.header if isinstance(error, FileError) else None
    return write_acknowledgement(named or header, reasons, accepted=False, created=now, receiver=receiver)
