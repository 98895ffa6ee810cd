"""Read a bundle. Nothing is unpacked to disk, and nothing in it is trusted."""

import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import msgspec

from auction.audit import manifest as names
from auction.audit.evidence import Evidence, Fault
from auction.audit.manifest import EventLine, Manifest, manifest_statement
from auction.domain.log.blobs import digest
from auction.domain.log.records import Record
from auction.domain.log.signing import is_signed
from solver import InputError
from solver.io.text import MAX_BYTES

MAX_TOTAL_BYTES = 2**36  # unpacked; a European day takes half a GiB
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


@contextmanager
def open_bundle(path: str | Path) -> Iterator["Bundle"]:
    """Raises `InputError` for a file that never was a bundle, and `Fault` for a damaged one."""
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError.at(str(path), f"cannot be read: {error.strerror}") from None
    with file:
        is_zip = file.read(2) == b"PK"
        try:
            archive = zipfile.ZipFile(file)
        except DAMAGE as error:
            if is_zip:
                raise Fault(f"the zip file is damaged or cut short: {error}") from None
            raise InputError.at(str(path), "is no zip file, and so no evidence bundle") from None
        yield Bundle(archive)


class Bundle:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        if sum(entry.file_size for entry in archive.infolist()) > MAX_TOTAL_BYTES:
            raise Fault(f"it unpacks to more than the limit of {MAX_TOTAL_BYTES >> 30} GiB")
        self._manifest_text = self.read(names.MANIFEST)
        try:
            self.manifest = msgspec.json.decode(self._manifest_text, type=Manifest)
        except (msgspec.DecodeError, UnicodeError) as error:
            raise Fault(f"the member {names.MANIFEST} was altered, or is from a later release: {error}") from None
        self._names = {blob_hash: name for name, blob_hash in self.manifest.members.items()}

    def read(self, name: str) -> bytes:
        try:
            entry = self._archive.getinfo(name)
            if entry.file_size > MAX_BYTES:
                raise Fault(f"the member {name} is larger than the limit of {MAX_BYTES >> 20} MiB")
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise Fault(f"the member {name} is packed by another method than deflate")
            with self._archive.open(entry) as member:
                return member.read(entry.file_size + 1)  # without a size, it would unpack more than was declared
        except KeyError:
            raise Fault(f"the member {name} is missing") from None
        except DAMAGE as error:
            raise Fault(f"the member {name} is damaged: {error}") from None

    def read_listed(self, name: str) -> bytes:
        content = self.read(name)
        if digest(content) != self.manifest.members.get(name):
            raise Fault(f"the member {name} was altered: it does not match its hash in the manifest")
        return content

    def read_blob(self, blob_hash: str) -> bytes:
        if blob_hash not in self._names:
            raise Fault(f"the blob {blob_hash} is missing")
        return self.read_listed(self._names[blob_hash])

    @cached_property
    def evidence(self) -> Evidence:
        """The events are read even where their member was altered, so that the altered event can be named."""
        records = []
        for number, line in enumerate(self.read(names.EVENTS).splitlines(), 1):
            try:
                records.append(Record(*msgspec.structs.astuple(msgspec.json.decode(line, type=EventLine))))
            except (msgspec.DecodeError, UnicodeError) as error:
                raise Fault(f"line {number} of {names.EVENTS} is no event: {error}") from None
        return Evidence(self.manifest.auction, records, self.read_blob)

    def member_faults(self) -> Iterator[str]:
        found = [entry.filename for entry in self._archive.infolist() if entry.file_size or not entry.is_dir()]
        listed = {*self.manifest.members, names.MANIFEST, names.SIGNATURE}
        yield from (f"the member {name} stands twice" for name, count in Counter(found).items() if count > 1)
        yield from (f"the member {name[:200]!r} was added" for name in found if name not in listed)
        known = list(dict.fromkeys(name for name in found if name in listed))
        for name, expected in zip(known, sorted(known), strict=True):
            if name != expected:
                yield f"the members were reordered: {name} stands where {expected} belongs"
                break
        for name in (names.SIGNATURE, *self.manifest.members):
            try:
                self._check_signature() if name == names.SIGNATURE else self.read_listed(name)
            except Fault as fault:
                yield str(fault)

    def _check_signature(self) -> None:
        text = self.read(names.SIGNATURE)
        statement = manifest_statement(self._manifest_text)
        is_well_formed = re.fullmatch(rb"[0-9a-f]{128}\n", text)
        if not is_well_formed or not is_signed(statement, text.decode().strip(), self.manifest.public_key):
            raise Fault(f"{names.MANIFEST} or {names.SIGNATURE} was altered: the signature does not fit")
