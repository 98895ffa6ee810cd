"""Files that are made from a result: built once, kept in the data folder, and safe to delete at any time.

A file's name is a digest of all that its content can depend on: the code, the result, its status and the reader's
role. A request is first judged as any other, so no change of these can bring up a file that was made before it.
"""

import hashlib
import io
import os
import pickle
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import IO

import msgspec
from django.conf import settings
from msgspec.structs import replace

import auction
from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import Forbidden, NotFound, Throttled
from auction.domain.log.blobs import digest
from auction.models import BlobRow
from auction.queries.results.building import call_with_django
from auction.queries.results.publications import Shown
from auction.runtime.caching import MIB
from auction.solving.child import Child
from auction.solving.versions import current_versions
from solver import InputError

FOLDER = "downloads"
MAX_STORED_BYTES = 1024 * MIB
KEPT_S = 7 * 86_400  # since its last use
LARGE_CASE_BYTES = 2**18  # some 2,500 orders, whose workbook takes less than a process takes to start
MAX_PENDING = 16
RETRY_S = 10
Build = Callable[[], bytes]


class _Workshop:
    """One child process at a time. Those who ask for the same file wait for the same build."""

    def __init__(self, patience_s: float) -> None:
        self.patience_s = patience_s
        self._pending: dict[Path, Future[bytes | None]] = {}
        self._lock = threading.Lock()
        self._bench = threading.Lock()

    def build(self, path: Path, build: Build) -> bytes | None:
        """As `_build_and_keep`. The build goes on if the request gives up."""
        with self._lock:
            if path not in self._pending and len(self._pending) < MAX_PENDING:
                self._pending[path] = Future()
                threading.Thread(target=self._work, args=(path, build), name="building", daemon=True).start()
            outcome = self._pending.get(path)
        if outcome is None or not wait([outcome], self.patience_s).done:
            raise Throttled("busy", "The file is still being built. Ask again shortly.", RETRY_S)
        return outcome.result()

    def _work(self, path: Path, build: Build) -> None:
        outcome = self._pending[path]
        try:
            with self._bench:
                outcome.set_result(None if path.exists() else _in_child(partial(_build_and_keep, path, build)))
        except Exception as error:
            outcome.set_exception(error)
        finally:
            with self._lock:
                del self._pending[path]


_for_members = _Workshop(patience_s=120)
_for_the_public = _Workshop(patience_s=20)


def stored(shown: Shown, name: tuple[str | None, ...], build: Build, *, is_bulky: bool) -> bytes | IO[bytes]:
    """What `build` gives. A bulky file of a large result is built by a child process, and comes as an open file."""
    state = shown.state
    publication = shown.publication and replace(shown.publication, confirmed=[])
    result = [state.id, shown.run, publication, state.setup_blob, state.seal, state.fallback]
    return stored_under(shown.caller, [result, name], build, in_child=is_bulky and _is_large(shown))


def stored_under(caller: Caller, name: object, build: Build, *, in_child: bool) -> bytes | IO[bytes]:
    """`name` must hold all that the content depends on, besides the code and the caller's role and party."""
    path = settings.DATA_DIR / FOLDER / digest(msgspec.json.encode([_code_digest(), caller.role, caller.party, name]))
    if not in_child:
        with suppress(OSError), _opened(path) as file:
            return file.read()
        content = build()
        _keep(path, content)
        return content
    with suppress(OSError):
        return _opened(path)
    _raise_kept_refusal(path)
    workshop = _for_the_public if caller.role == Role.PUBLIC else _for_members
    if (unkept := workshop.build(path, build)) is not None:
        return io.BytesIO(unkept)
    _raise_kept_refusal(path)
    try:
        return _opened(path)
    except FileNotFoundError:
        raise Throttled("busy", "The file could not be kept. Ask again shortly.", RETRY_S) from None


@cache
def _code_digest() -> str:
    source = hashlib.sha256(msgspec.json.encode(current_versions()))
    for path in sorted(Path(auction.__file__).parent.rglob("*.py")):
        source.update(path.read_bytes())
    return source.hexdigest()


def _is_large(shown: Shown) -> bool:
    return BlobRow.objects.filter(hash=shown.run.case_blob, size_bytes__gt=LARGE_CASE_BYTES).exists()


def _in_child(call: Callable[[], bytes | None]) -> bytes | None:
    """Python runs one thread at a time, so in this process a build would slow every order."""
    with Child() as child:
        return child.call(call_with_django, str(settings.DATA_DIR), pickle.dumps(call))


def _build_and_keep(path: Path, build: Build) -> bytes | None:
    """The content only if it could not be kept, as on a full disk. A refusal is kept too, to cost one build."""
    try:
        content = build()
    except (NotFound, Forbidden) as refusal:
        _keep(_refusal_path(path), msgspec.json.encode([type(refusal).__name__, refusal.code, str(refusal)]))
    except InputError as error:
        _keep(_refusal_path(path), msgspec.json.encode([InputError.__name__, *error.problems[0]]))
    else:
        return None if _keep(path, content) else content
    return None


def _refusal_path(path: Path) -> Path:
    return path.with_suffix(".refused")


def _raise_kept_refusal(path: Path) -> None:
    with suppress(OSError):
        kind, *words = msgspec.json.decode(_refusal_path(path).read_bytes())
        makers: dict[str, Callable[..., Exception]] = {"NotFound": NotFound, "Forbidden": Forbidden}
        raise makers.get(kind, InputError.at)(*words)


def _opened(path: Path) -> IO[bytes]:
    os.utime(path)
    return path.open("rb")


def _keep(path: Path, content: bytes) -> bool:
    """Whole or not at all, and readable by the owner alone."""
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, exist_ok=True)
        _make_room(path.parent, len(content))
        handle, draft = tempfile.mkstemp(dir=path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, path)
            return True
        finally:
            Path(draft).unlink(missing_ok=True)
    return False


def _make_room(folder: Path, wanted_bytes: int) -> None:
    files = []
    for path in folder.iterdir():
        with suppress(FileNotFoundError):  # another process was quicker
            facts = path.stat()
            files.append((facts.st_mtime, facts.st_size, path))
    for used_at, size_bytes, path in sorted(files, reverse=True):
        wanted_bytes += size_bytes
        if wanted_bytes > MAX_STORED_BYTES or time.time() - used_at > KEPT_S:
            path.unlink(missing_ok=True)
