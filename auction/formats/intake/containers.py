"""Open gzip and zip files within the limits. Nothing is written to disk, so members' names are only labels."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator

from auction.formats.faults import Code, FileError
from auction.formats.intake import limits
from auction.formats.intake.enclosures import is_enclosure
from auction.formats.intake.limits import Budget
from auction.formats.model import File
from auction.formats.wording import listed, shown

CHUNK_BYTES = 2**20
KEPT_WHILE_MEASURING_BYTES = 2**24
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError, OverflowError)
LITTER = ("thumbs.db", "desktop.ini")


def unpack(file: File, budget: Budget, warnings: list[str]) -> Iterator[File]:
    """The plain files in `file`, less a README or such, which gives a warning. A workbook is left whole."""
    passed_over, has_data = list[str](), False
    for plain in _unpack(file, budget, passed_over):
        has_data = True
        yield plain
    if not has_data:
        raise FileError.at(file.name, f"holds no data file, only {listed(passed_over)}", Code.MISSING)
    warnings += [f"{name}: left out, as it is no data file" for name in passed_over]


def _unpack(file: File, budget: Budget, passed_over: list[str], depth: int = 0) -> Iterator[File]:
    if not is_gzip(file.data) and (not is_zip(file.data) or _is_workbook(file)):
        yield file
        return
    if depth >= limits.MAX_ARCHIVE_DEPTH:
        raise FileError.at(file.name, f"archives are nested deeper than the limit of {limits.MAX_ARCHIVE_DEPTH}")
    inner = [_gunzip(file, budget)] if is_gzip(file.data) else _data_files(file, budget, passed_over)
    for member in inner:
        yield from _unpack(member, budget, passed_over, depth + 1)


def unpacked_document(data: bytes, place: str, max_bytes: int) -> bytes:
    """A JSON document, which may be gzipped once."""
    if is_gzip(data):
        data = _gunzip(File(place, data), Budget(max_bytes)).data
    if is_gzip(data):
        raise FileError.at(place, "is gzipped more than once")
    if len(data) > max_bytes:
        raise FileError.at(place, f"is larger than the limit of {limits.size_text(max_bytes)}")
    return data


def is_gzip(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b")


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def members(file: File, budget: Budget) -> Iterator[File]:
    """A zip's members, under their own names. Their stated sizes are checked first, and no more than those is read."""
    with _open_zip(file) as archive:
        entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
        budget.spend_files(len(entries), file.name)
        budget.spend_bytes(sum(entry.file_size for entry in entries), file.name)
        for entry in entries:
            if entry.flag_bits & 1:
                raise FileError.at(file.name, f"{shown(entry.filename)} is encrypted; send it without a password")
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise FileError.at(file.name, f"{shown(entry.filename)} is not packed by the usual method, deflate")
            try:
                with archive.open(entry) as stream:
                    data = stream.read(entry.file_size + 1)
            except ZIP_FAULTS as error:
                raise FileError.at(file.name, f"is a damaged zip file: {shown(error)}") from None
            yield File(entry.filename, data)


def _open_zip(file: File) -> zipfile.ZipFile:
    # Listing a directory of millions would itself take long.
    Budget().spend_files(file.data.count(b"PK\x01\x02"), file.name)
    try:
        return zipfile.ZipFile(io.BytesIO(file.data))
    except ZIP_FAULTS as error:
        raise FileError.at(file.name, f"is a damaged zip file: {shown(error)}") from None


def _is_workbook(file: File) -> bool:
    with _open_zip(file) as archive:
        names = set(archive.namelist())
    if {"mimetype", "content.xml"} <= names or "xl/workbook.bin" in names:
        raise FileError.at(file.name, "is an ods or xlsb workbook; save it as xlsx or CSV")
    return "[Content_Types].xml" in names


def _data_files(file: File, budget: Budget, passed_over: list[str]) -> list[File]:
    found, wanted = [], [member for member in members(file, budget) if not _is_litter(member.name)]
    if not wanted:
        raise FileError.at(file.name, "is an empty archive")
    for member in wanted:
        name = f"{file.name}/{shown(member.name[-60:])[1:-1]}"
        if is_enclosure(member):
            passed_over.append(name)
        else:
            found.append(File(name, member.data))
    return found


def _is_litter(name: str) -> bool:
    """What a file manager or a spreadsheet leaves in a folder, unseen by its owner."""
    leaf = name.rpartition("/")[2]
    return name.startswith("__MACOSX/") or leaf.startswith((".", "~$")) or leaf.lower() in LITTER


def _gunzip(file: File, budget: Budget) -> File:
    """A large file is measured before it is kept, so that a bomb costs no memory."""
    chunks, size = [], 0
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(file.data)) as stream:
            while chunk := stream.read(min(CHUNK_BYTES, budget.max_unpacked_bytes + 1)):
                size += len(chunk)
                budget.spend_bytes(len(chunk), file.name)
                if size <= KEPT_WHILE_MEASURING_BYTES:
                    chunks.append(chunk)
            if size > KEPT_WHILE_MEASURING_BYTES:
                stream.seek(0)
                chunks = [stream.read(size)]
    except (OSError, EOFError, zlib.error) as error:
        raise FileError.at(file.name, f"is a damaged gzip file: {error}") from None
    return File(file.name, b"".join(chunks))
