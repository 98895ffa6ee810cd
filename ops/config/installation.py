"""Open an installation: its data folder, its database and Django."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import django
from django.conf import settings
from django.core.management import call_command
from django.db import DatabaseError, InterfaceError, OperationalError, connection, connections

from auction.domain.errors import Refused
from auction.runtime.private_files import write_once
from ops.config import environment
from solver.errors import InputError

MIGRATION_LOCK = 0x62656C6C  # "bell"


def load_django(*, as_deployed: bool = False) -> None:
    """The settings demand HTTPS. Only the built-in server does without, while it answers for this machine alone."""
    if not as_deployed and not environment.listed("NOONBELL_HOSTS"):
        os.environ.setdefault("NOONBELL_HTTPS", "0")
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ops.settings")
    django.setup()


def open_installation(data: str | Path | None = None, *, create: bool = False) -> None:
    """Bring its tables up to date. Without `create`, one that does not exist is an `InputError`.

    Called again, it turns this process, and the children that it starts, to another folder and `DATABASE_URL`.
    """
    if data is not None:
        os.environ["NOONBELL_DATA"] = str(Path(data).expanduser().resolve())
    load_django()
    folder = environment.data_dir()
    turn_to(folder)
    place = "DATABASE_URL" if os.environ.get("DATABASE_URL") else str(folder)
    try:
        if not create and not _exists():
            raise InputError.at(place, "holds no installation. Start one with `noonbell serve` or `noonbell demo`")
        if create:
            _create_folder(folder)
        _migrate()
    except (DatabaseError, OSError) as error:
        raise InputError.at(place, f"cannot be used: {str(error).strip().splitlines()[0]}") from None


def require_writable_log() -> None:
    """Without the signing key, or with a log that was cut back, a process would start and then be unable to write."""
    from auction.eventlog import kept_head, keyring, reading
    from auction.eventlog.appending import next_key_id

    with reporting_refusals(str(settings.DATA_DIR)):
        kept_head.require_no_loss()
        if head := reading.head():
            keyring.signer_for(next_key_id(head))
            kept_head.keep(head)


@contextmanager
def reporting_refusals(place: str) -> Iterator[None]:
    """For a command: a refusal, a lost database or a full disk ends it with a message instead of a traceback."""
    try:
        yield
    except Refused as refusal:
        raise InputError.at(place, str(refusal)) from None
    except (OperationalError, InterfaceError) as error:
        raise InputError.at("the database", f"cannot be used: {str(error).strip().partition(chr(10))[0]}") from None
    except BrokenPipeError:
        raise  # the reader of the output has gone, which the command line takes quietly
    except OSError as error:
        raise InputError.at(place, f"cannot be written: {error.strerror or error}") from None


def turn_to(folder: Path) -> None:
    """Other threads must have ended, or closed their connections."""
    from auction.projections import baselines, books

    connections.close_all()
    settings.DATA_DIR = folder
    settings.SECRET_KEY = environment.secret_key(folder) or settings.SECRET_KEY
    settings.DATABASES["default"] = environment.database(folder, os.environ.get("DATABASE_URL"))
    connections.settings = connections.configure_settings(settings.DATABASES)
    connections["default"] = connections.create_connection("default")
    books.forget()
    baselines.forget()


def _exists() -> bool:
    if connection.vendor == "sqlite" and not Path(connection.settings_dict["NAME"]).is_file():
        return False
    return "event" in connection.introspection.table_names()


def _create_folder(folder: Path) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if environment.secret_key(folder) is None:
        write_once(folder / environment.SECRET_KEY_FILE, secrets.token_urlsafe(50))
    settings.SECRET_KEY = environment.secret_key(folder)  # a process that started with this one may have written it
    if connection.vendor == "sqlite" and not (database := Path(connection.settings_dict["NAME"])).exists():
        database.touch(mode=0o600)  # the folder may have been there already, and readable by all


def _migrate() -> None:
    from django.db.migrations.executor import MigrationExecutor

    def is_due() -> bool:
        executor = MigrationExecutor(connection)
        return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))

    if is_due():
        with _alone():
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


@contextmanager
def _alone() -> Iterator[None]:
    """Processes that start together must not migrate together."""
    if connection.vendor == "postgresql":
        connection.cursor().execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
        try:
            yield
        finally:
            connection.close()
    else:
        from django.core.files import locks

        with open(f"{connection.settings_dict['NAME']}.lock", "wb") as file:
            locks.lock(file, locks.LOCK_EX)
            yield
