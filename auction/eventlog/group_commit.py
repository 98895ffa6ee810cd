"""One writer at a time, in all processes, and one commit for the threads that wait together.

Syncing a commit to disk takes far longer than deciding and appending. So threads that queue for the lock write one
after another inside one transaction, each under its own savepoint, and none returns before it is committed.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from django.core.files import locks
from django.db import DEFAULT_DB_ALIAS, OperationalError, connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper

ADVISORY_LOCK = 0x6E6F6F6E  # "noon"
MAX_GROUP_S = 0.1
MAX_LINGER_S = 0.005
MAX_SILENCE_S = 60  # then PostgreSQL ends the holder's session, so that a frozen or cut-off machine stops no other
_TAKE_LOCK = "SELECT pg_advisory_xact_lock(%s), set_config('idle_in_transaction_session_timeout', %s, true)"


class _Group:
    """A transaction on the connection of the thread that began it."""

    def __init__(self) -> None:
        self.connection = connections[DEFAULT_DB_ALIAS]
        self.members = 0
        self.ended = threading.Event()
        self.failure: BaseException | None = None
        with ExitStack() as stack:
            _begin(stack, self.connection)
            self.connection.inc_thread_sharing()
            self._stack = stack.pop_all()
        self.began_at = time.monotonic()

    @contextmanager
    def lent(self) -> Iterator[None]:
        own = connections[DEFAULT_DB_ALIAS]
        connections[DEFAULT_DB_ALIAS] = self.connection
        try:
            yield
        finally:
            connections[DEFAULT_DB_ALIAS] = own

    @property
    def is_broken(self) -> bool:
        """A savepoint could not be restored, as on a full disk, and Django will roll back without a word."""
        return self.connection.needs_rollback or self.connection.closed_in_transaction

    def end(self) -> None:
        try:
            if self.is_broken:
                self.failure = OperationalError("the transaction was rolled back")
            with self.lent():
                self._stack.close()
        except BaseException as error:
            self.failure = error
        finally:
            self.connection.dec_thread_sharing()
            self.ended.set()

    def raise_failure(self) -> None:
        if self.failure:
            raise self.failure


class _Queue:
    """The threads of one process that want to write."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.waiting: set[int] = set()
        self._open: _Group | None = None
        self._linger_s = 0.0

    def join(self) -> _Group:
        """Wait for the lock, and enter the open group or begin one."""
        self.waiting.add(threading.get_ident())
        try:
            self.lock.acquire()
        finally:
            self.waiting.discard(threading.get_ident())
        try:
            self._open = self._open or _Group()
        except BaseException:
            self.lock.release()
            raise
        return self._open

    def leave(self, group: _Group, *, at_once: bool = False) -> None:
        """Give up the lock, and wait for the commit. The last in the queue makes it."""
        group.members += 1
        place = group.members
        is_ripe = at_once or group.is_broken or time.monotonic() - group.began_at >= MAX_GROUP_S
        if not is_ripe and (self.waiting or self._linger_s):
            self.lock.release()
            wait_s = MAX_GROUP_S if self.waiting else self._linger_s
            while not group.ended.wait(wait_s):
                if group.members == place and self.lock.acquire(blocking=False):
                    break
                wait_s = MAX_GROUP_S
            else:
                return
        try:
            if not group.ended.is_set():
                self._open = None
                started = time.monotonic()
                group.end()
                # In a rush, it pays to wait a little for those who are still on their way.
                self._linger_s = min(MAX_LINGER_S, (time.monotonic() - started) / 4) if group.members > 1 else 0.0
        finally:
            self.lock.release()


_queue = _Queue()


def read_committed(connection: BaseDatabaseWrapper, **_: object) -> None:
    """The settings give each transaction this level. This gives it to single statements, which would else conflict."""
    if connection.vendor == "postgresql":
        connection.connection.execute("SET default_transaction_isolation = 'read committed'")


def _begin(stack: ExitStack, connection: BaseDatabaseWrapper) -> None:
    if connection.vendor == "sqlite":
        # Its own lock is enough to be right, but makes a waiting process sleep and try again, perhaps for long.
        locks.lock(stack.enter_context(open(f"{connection.settings_dict['NAME']}.lock", "ab")), locks.LOCK_EX)  # noqa: SIM115
    stack.enter_context(transaction.atomic())
    _exclude_others(connection)


def _exclude_others(connection: BaseDatabaseWrapper) -> None:
    """SQLite's transactions do it themselves, being IMMEDIATE by the settings."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(_TAKE_LOCK, [ADVISORY_LOCK, f"{MAX_SILENCE_S}s"])


@contextmanager
def group_commit() -> Iterator[None]:
    """What is done inside is committed on leaving, or undone if it raises. It may be nested."""
    if (connection := connections[DEFAULT_DB_ALIAS]).in_atomic_block:
        with transaction.atomic():
            _exclude_others(connection)
            yield
        return
    group = _queue.join()
    try:
        with group.lent(), transaction.atomic():
            yield
    except (OperationalError, KeyboardInterrupt):
        _queue.leave(group, at_once=True)  # its own fault says more than the group's
        raise
    except BaseException:
        _queue.leave(group)  # a refusal too may rest on what is not committed yet
        group.raise_failure()
        raise
    _queue.leave(group)
    group.raise_failure()
