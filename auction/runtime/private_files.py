"""Files that hold a secret, or orders."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def for_owner_only(path: str | None) -> Iterator[None]:
    """For a command that writes `path`. It is private from its first byte, even where a link leads to an older file."""
    mask = os.umask(0o077)
    try:
        if path and Path(path).is_symlink() and Path(path).is_file():
            with suppress(PermissionError):  # another user's file is that user's to guard
                Path(path).chmod(0o600)
        yield
    finally:
        os.umask(mask)


def write_once(path: Path, text: str) -> None:
    """Whole, synced and readable by the owner alone. Of two processes that race, the first wins."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".draft-")
    try:
        with os.fdopen(handle, "w") as file:
            file.write(text + "\n")
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileExistsError):
            os.link(draft, path)
    finally:
        os.unlink(draft)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
