"""An installation that touches no real one: its own folder, its own PostgreSQL schema, its own names in Redis."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest.mock import patch
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from django.db import connections
from django.test import override_settings

from ops.config.installation import open_installation
from solver.errors import InputError

REDIS_SCHEMES = ("redis://", "rediss://", "unix://")


@contextmanager
def scratch_installation(keep: Path | None = None) -> Iterator[str]:
    """It gives a description. One to `keep` is on SQLite, so that its folder holds all of it."""
    name = f"noonbell_scratch_{secrets.token_hex(6)}"
    url = os.environ.get("DATABASE_URL", "")
    broker = os.environ.get("BROKER_URL", "")
    on_postgresql = url.startswith("postgres") and not keep
    on_redis = broker.startswith(REDIS_SCHEMES)
    with ExitStack() as stack:
        folder = keep or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="noonbell-")))
        own = {"DATABASE_URL": stack.enter_context(_schema(url, name)) if on_postgresql else ""}
        stack.enter_context(patch.dict(os.environ, own))
        if on_redis:
            stack.enter_context(_redis_names(broker, name))
        open_installation(folder, create=True)
        stack.callback(connections.close_all)
        apart = {
            "BROKER_URL": broker if on_redis else "",
            "BROKER_NAMESPACE": name,
            "EMAIL_HOST": "",
            "SIGNING_KEY": "",
        }
        stack.enter_context(override_settings(**apart, SECOND_OPERATOR=True))
        yield ("PostgreSQL" if on_postgresql else "SQLite") + (" with Redis" if on_redis else "")


@contextmanager
def _schema(url: str, name: str) -> Iterator[str]:
    import psycopg

    def execute(statement: str) -> None:
        try:
            with psycopg.connect(url, autocommit=True, connect_timeout=5) as connection:
                connection.execute(statement)
        except psycopg.Error as error:
            raise InputError.at("DATABASE_URL", f"gives no scratch schema: {str(error).splitlines()[0]}") from None

    parts = urlsplit(url)
    query = dict(parse_qsl(parts.query))
    query["options"] = f"{query.get('options', '')} -c search_path={name}".strip()
    execute(f"CREATE SCHEMA {name}")
    try:
        yield f"{url.partition('?')[0]}?{urlencode(query, quote_via=quote)}"
    finally:
        execute(f"DROP SCHEMA {name} CASCADE")


@contextmanager
def _redis_names(url: str, name: str) -> Iterator[None]:
    from redis import Redis, RedisError

    try:
        client = Redis.from_url(url, socket_connect_timeout=5)
        client.ping()
    except (RedisError, ValueError) as error:
        raise InputError.at("BROKER_URL", f"cannot be used: {error}") from None
    with client:
        try:
            yield
        finally:
            for key in client.scan_iter(f"{name}:*"):
                client.delete(key)
