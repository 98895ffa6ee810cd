"""Triggers by which the database itself refuses to change or remove an event or a blob."""

from typing import Any

from django.core.management import CommandError
from django.db import connections
from django.db.backends.base.base import BaseDatabaseWrapper

TABLES = ("event", "blob")
MESSAGE = "the log is append-only"
_ABORT = f"BEGIN SELECT RAISE(ABORT, '{MESSAGE}'); END"
_SQLITE = {
    f"{table}_no_{verb.lower()}": f'BEFORE {verb} ON "{table}" {_ABORT}'
    for table in TABLES
    for verb in ("UPDATE", "DELETE")
} | {
    # INSERT OR REPLACE deletes without firing a delete trigger, so it is stopped before it starts.
    "event_no_replace": "BEFORE INSERT ON event WHEN NEW.number <= (SELECT max(number) FROM event) OR EXISTS "
    f"(SELECT 1 FROM event WHERE actor = NEW.actor AND request_key = NEW.request_key) {_ABORT}",
    "blob_no_replace": 'BEFORE INSERT ON "blob" WHEN EXISTS (SELECT 1 FROM "blob" WHERE hash = NEW.hash) '
    "BEGIN SELECT RAISE(IGNORE); END",
}
_POSTGRESQL = {
    f"{table}_append_only": f'BEFORE UPDATE OR DELETE OR TRUNCATE ON "{table}" EXECUTE FUNCTION refuse_change()'
    for table in TABLES
}
_REFUSE_CHANGE = (
    "CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
    f"$$ BEGIN RAISE EXCEPTION '{MESSAGE}'; END $$"
)


def missing_guards(connection: BaseDatabaseWrapper) -> dict[str, str]:
    if connection.vendor == "sqlite":
        wanted = _SQLITE
        query = "SELECT name FROM sqlite_master WHERE type = 'trigger'"
    else:
        wanted = _POSTGRESQL
        query = "SELECT tgname FROM pg_trigger WHERE tgenabled IN ('O', 'A') AND pg_table_is_visible(tgrelid)"
    with connection.cursor() as cursor:
        cursor.execute(query)
        present = {name for (name,) in cursor.fetchall()}
    return {name: definition for name, definition in wanted.items() if name not in present}


def refuse_to_migrate_back(plan: list[tuple[Any, bool]], **_: Any) -> None:
    """No trigger stops a table from being dropped."""
    if any(is_backwards and migration.app_label == "auction" for migration, is_backwards in plan):
        raise CommandError("Migrating back could drop the log. To return to an earlier release, restore its backup.")


def install_after_migration(using: str, **_: Any) -> None:
    """After every migration, because one that rebuilds a table drops its triggers in silence."""
    connection = connections[using]
    if not set(TABLES) <= set(connection.introspection.table_names()):
        return
    with connection.cursor() as cursor:
        for name, definition in missing_guards(connection).items():
            if connection.vendor == "postgresql":
                cursor.execute(_REFUSE_CHANGE)
                cursor.execute(f"CREATE OR REPLACE TRIGGER {name} {definition}")
            else:
                cursor.execute(f"CREATE TRIGGER {name} {definition}")
