"""Read settings from the environment, naming the variable that is wrong."""

import math
import os
import re
import sqlite3
from pathlib import Path
from typing import Any

import dj_database_url

from ops.options import DEFAULT_DATA_DIR
from solver.errors import InputError

DATABASE_FILE = "noonbell.sqlite3"
SECRET_KEY_FILE = "secret.key"
SAFE_WAL_VERSION = (3, 51, 3)  # earlier ones are reported to lose a commit, rarely, when two connections checkpoint
LOCK_WAIT_S = 60


def data_dir() -> Path:
    return Path(os.environ.get("NOONBELL_DATA") or DEFAULT_DATA_DIR).expanduser().resolve()


def flag(name: str) -> bool:
    return choice(name, "0", ("0", "1", "false", "true")) in ("1", "true")


def choice(name: str, default: str, allowed: tuple[str, ...]) -> str:
    value = os.environ.get(name, "").strip().lower() or default
    if value not in allowed:
        raise InputError.at(name, f"must be one of {', '.join(allowed)}")
    return value


def positive(name: str, default: float) -> float:
    try:
        if 0 < (value := float(os.environ.get(name) or default)) < math.inf:
            return value
    except ValueError:
        pass
    raise InputError.at(name, "must be a number above 0")


def listed(name: str) -> list[str]:
    return os.environ.get(name, "").replace(",", " ").split()


def signing_key() -> str:
    key = os.environ.get("NOONBELL_SIGNING_KEY", "").strip()
    if key and not re.fullmatch(r"[0-9a-fA-F]{64}", key):
        raise InputError.at("NOONBELL_SIGNING_KEY", "must be 64 hexadecimal digits")
    return key


def secret_key(folder: Path) -> str | None:
    try:
        return os.environ.get("NOONBELL_SECRET_KEY") or (folder / SECRET_KEY_FILE).read_text().strip()
    except OSError:
        return None


def database(folder: Path, url: str | None) -> dict[str, Any]:
    """The entry of `DATABASES`: PostgreSQL at the URL, or else SQLite in the folder."""
    try:
        given: dict[str, Any] = dict(dj_database_url.parse(url)) if url else {}
    except (ValueError, KeyError):
        given = {"ENGINE": None}
    if given.get("ENGINE") == "django.db.backends.postgresql":
        return given | {"CONN_MAX_AGE": None, "OPTIONS": {"connect_timeout": 5} | given.get("OPTIONS", {})}
    if given and given["ENGINE"] != "django.db.backends.sqlite3":
        raise InputError.at("DATABASE_URL", "must look like postgresql://USER:PASSWORD@HOST:PORT/NAME")
    journal = "WAL" if sqlite3.sqlite_version_info >= SAFE_WAL_VERSION else "PERSIST"
    pragmas = f"PRAGMA journal_mode={journal}; PRAGMA synchronous=FULL; PRAGMA journal_size_limit={2**24}"
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": given.get("NAME") or str(folder / DATABASE_FILE),
        "CONN_MAX_AGE": None,
        "OPTIONS": {"transaction_mode": "IMMEDIATE", "timeout": LOCK_WAIT_S, "init_command": pragmas},
    }
