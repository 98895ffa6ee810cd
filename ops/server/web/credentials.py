"""Whose request it is, as far as queuing goes. This grants nothing: Django judges each request anew."""

import threading
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module

from cachetools import TTLCache
from django import db
from django.conf import settings
from django.contrib.auth import SESSION_KEY
from django.http import parse_cookie

from auction.domain.errors import NotAuthenticated
from auction.domain.log.blobs import digest
from auction.models import Account
from auction.queries.accounts import caller_with_key

KEPT_CREDENTIALS = 10_000  # of a few hundred bytes each
KEPT_S = 300
NOBODY = ""
UNCHECKED = "(unchecked)"  # while the database is away


class Credentials:
    def __init__(self) -> None:
        self._accounts: TTLCache[str, str] = TTLCache(KEPT_CREDENTIALS, KEPT_S)
        self._lock = threading.Lock()

    def recall(self, headers: Mapping[str, str]) -> str | None:
        """The account's name, `NOBODY`, or None where only the database can tell."""
        if not (credential := _credential(headers)):
            return NOBODY
        with self._lock:
            return self._accounts.get(digest(credential.encode()))

    def look_up(self, headers: Mapping[str, str]) -> str:
        credential = _credential(headers)
        try:
            db.close_old_connections()
            name = _account_of_key(credential) if headers.get("AUTHORIZATION") else _account_of_session(credential)
        except db.Error:
            return UNCHECKED
        if name:
            with self._lock:
                self._accounts[digest(credential.encode())] = name
        return name


def _credential(headers: Mapping[str, str]) -> str:
    return headers.get("AUTHORIZATION") or parse_cookie(headers.get("COOKIE", "")).get(settings.SESSION_COOKIE_NAME, "")


def _account_of_key(authorization: str) -> str:
    with suppress(NotAuthenticated):
        return caller_with_key(authorization.partition(" ")[2].strip()).name
    return NOBODY


def _account_of_session(key: str) -> str:
    if not key.isalnum():
        return NOBODY
    account_id = import_module(settings.SESSION_ENGINE).SessionStore(key).get(SESSION_KEY)
    account = Account.objects.filter(pk=account_id, is_active=True).first() if account_id else None
    return account.username if account else NOBODY
