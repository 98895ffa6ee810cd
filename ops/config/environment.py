"""Read settings from the environment, naming the variable that is wrong."""

import os
import sqlite3
import sys
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import unquote, urlsplit

import dj_database_url
import msgspec
from msgspec import Meta

from solver.errors import InputError

DEFAULT_DATA_DIR = "noonbell-data"
DATABASE_FILE = "noonbell.sqlite3"
SECRET_KEY_FILE = "secret.key"
SAFE_WAL_VERSION = (3, 51, 3)  # earlier ones are reported to lose a commit, rarely, when two connections checkpoint
LOCK_WAIT_S = 60
# libpq's. Left to the system, a request would wait up to two hours for a server that has vanished without a word.
TIMEOUTS = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 5, "tcp_user_timeout": 30_000}
SMTP_PORTS = {"smtp": 25, "smtp+tls": 587, "smtps": 465}

Flag = Annotated[bool, Meta(description="0, 1, false or true")]
Positive = Annotated[float, Meta(gt=0, le=sys.float_info.max, description="a number above 0")]
LogLevel = Annotated[str, Meta(pattern="(?i)^(debug|info|warning|error)$", description="debug, info, warning or error")]
SigningKey = Annotated[str, Meta(pattern="^[0-9a-fA-F]{64}$", description="64 hexadecimal digits")]
SecretKey = Annotated[str, Meta(min_length=50, description="at least 50 random characters")]
Sender = Annotated[
    str, Meta(pattern=r"^[^\x00-\x1f]+@[^\x00-\x1f]+$", description="the address that notices are sent from")
]


def data_dir() -> Path:
    return Path(os.environ.get("NOONBELL_DATA") or DEFAULT_DATA_DIR).expanduser().resolve()


def setting(name: str, kind: Any, default: Any = None) -> Any:
    # msgspec, since django-environ takes a mistyped flag for "off" and a secret that starts with $ for a variable.
    text = os.environ.get(name, "").strip()
    try:
        return msgspec.convert(text, kind, strict=False) if text else default
    except msgspec.ValidationError:
        raise InputError.at(name, f"must be {kind.__metadata__[0].description}") from None


def listed(name: str) -> list[str]:
    return os.environ.get(name, "").replace(",", " ").split()


def mail(url: str) -> dict[str, Any]:
    """Django's settings for e-mail. Without a host, none is sent."""
    if not url:
        return {"EMAIL_HOST": ""}
    try:
        parts = urlsplit(url)
        host = parts.hostname
        port = parts.port or SMTP_PORTS[parts.scheme]
    except (ValueError, KeyError):
        host = None
    if not host or parts.scheme not in SMTP_PORTS:
        raise InputError.at(
            "NOONBELL_SMTP_URL", "must look like smtp+tls://USER:PASSWORD@HOST:PORT, or smtps://, smtp://"
        )
    sender = setting("NOONBELL_MAIL_FROM", Sender)
    if not sender:
        raise InputError.at("NOONBELL_MAIL_FROM", "must be set, to the address that notices are sent from")
    return {
        "EMAIL_HOST": host,
        "EMAIL_PORT": port,
        "EMAIL_HOST_USER": unquote(parts.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(parts.password or ""),
        "EMAIL_USE_TLS": parts.scheme == "smtp+tls",
        "EMAIL_USE_SSL": parts.scheme == "smtps",
        "EMAIL_TIMEOUT": 5,
        "DEFAULT_FROM_EMAIL": sender,
    }


def secret_key(folder: Path) -> str | None:
    try:
        return setting("NOONBELL_SECRET_KEY", SecretKey) or (folder / SECRET_KEY_FILE).read_text().strip()
    except OSError:
        return None


def database(folder: Path, url: str | None) -> dict[str, Any]:
    """The entry of `DATABASES`: PostgreSQL at the URL, or else SQLite in the folder."""
    try:
        given: dict[str, Any] = dict(dj_database_url.parse(url)) if url else {}
    except (ValueError, KeyError):
        given = {"ENGINE": None}
    if given.get("ENGINE") == "django.db.backends.postgresql":
        from psycopg import IsolationLevel  # slow to import

        # A writer must see what was committed while it waited for the lock, whatever the server's default level.
        # Without the check, each thread would fail one more request after the server has come back.
        return given | {
            "CONN_MAX_AGE": None,
            "CONN_HEALTH_CHECKS": True,
            "OPTIONS": TIMEOUTS | given.get("OPTIONS", {}) | {"isolation_level": IsolationLevel.READ_COMMITTED},
        }
    if given and given["ENGINE"] != "django.db.backends.sqlite3":
        raise InputError.at("DATABASE_URL", "must look like postgresql://USER:PASSWORD@HOST:PORT/NAME")
    journal = "WAL" if sqlite3.sqlite_version_info >= SAFE_WAL_VERSION else "TRUNCATE"
    # Without spilling, a large book shuts readers out only while it is committed.
    chosen = (f"journal_mode={journal}", "synchronous=FULL", f"journal_size_limit={2**24}", "cache_spill=OFF")
    pragmas = "; ".join(f"PRAGMA {pragma}" for pragma in chosen)
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": given.get("NAME") or str(folder / DATABASE_FILE),
        "CONN_MAX_AGE": None,
        "OPTIONS": {"transaction_mode": "IMMEDIATE", "timeout": LOCK_WAIT_S, "init_command": pragmas},
    }
