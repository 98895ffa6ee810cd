"""Files named on a command line."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from auction.formats.faults import FileError
from auction.formats.intake import limits
from auction.formats.intake.text import label
from auction.formats.model import File
from solver.io.text import write_bytes

OMIE_NAME = re.compile(r"(?i:cab|det)(?=[_.])")
OMIE_PARTNERS = {"CAB": "DET", "DET": "CAB", "cab": "det", "det": "cab"}


def load_files(paths: Sequence[str]) -> list[File]:
    files, room = [], limits.MAX_BYTES
    for path in [*paths, *_partner(paths)]:
        name = "standard input" if path == "-" else label(path)
        try:
            with open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-") as stream:
                too_large = path != "-" and Path(path).stat().st_size > room
                data = b"" if too_large else stream.read(room + 1)
        except OSError as error:
            raise FileError.at(name, f"cannot be read: {error.strerror}") from None
        if too_large or (room := room - len(data)) < 0:
            raise FileError.at(name, f"is larger than the limit of {limits.MAX_BYTES >> 20} MiB")
        files.append(File(name, data))
    return files


def _partner(paths: Sequence[str]) -> list[str]:
    """OMIE's CAB and DET files only make sense together, so one named alone brings the other from its folder."""
    named = [(Path(path), found[0]) for path in paths if (found := OMIE_NAME.match(Path(path).name))]
    if len(named) != 1 or named[0][1] not in OMIE_PARTNERS:
        return []
    path, part = named[0]
    partner = path.with_name(OMIE_PARTNERS[part] + path.name[3:])
    return [str(partner)] if partner.is_file() else []


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def deliver(data: bytes, path: str | None) -> None:
    if path in (None, "-"):
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    else:
        write_bytes(str(path), data)
