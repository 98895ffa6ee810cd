"""One request, as a route's function gets it."""

import hashlib
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import msgspec
from django.utils.functional import cached_property
from django.utils.http import parse_etags
from rest_framework.request import Request as HttpRequest
from rest_framework.utils.urls import replace_query_param

from auction.domain.accounts.callers import PUBLIC, Caller, Request
from auction.domain.documents import read_document
from auction.domain.errors import Stale
from auction.domain.merging import version_of
from auction.web.api.bodies import announced_bytes, route_limit_bytes, too_large
from auction.web.api.routing import Route
from auction.web.api.security import caller_of
from auction.web.api.shapes import Page, Paging
from solver import InputError

T = TypeVar("T")
IDEMPOTENCY_KEY = re.compile(r"[!-~]{1,200}")
SECRET_FIELDS = ("password", "code")


class Call:
    def __init__(self, request: HttpRequest, route: Route, in_path: Mapping[str, Any]) -> None:
        self.request = request
        self.route = route
        self._in_path = in_path
        self._max_bytes = route_limit_bytes(route, is_member=caller_of(request) is not PUBLIC)
        if announced_bytes(request) > self._max_bytes:
            raise too_large(self._max_bytes)

    @cached_property
    def caller(self) -> Caller:
        """With the request's idempotency key and its `If-Match`, if it has them."""
        caller = caller_of(self.request)
        key = self.request.META.get("HTTP_IDEMPOTENCY_KEY")
        if "HTTP_IF_MATCH" in self.request.META and self.route.method != "GET":
            caller = replace(caller, precondition=self._require_match)
        if key is None or self.route.method == "GET":
            return caller
        if not IDEMPOTENCY_KEY.fullmatch(key):
            raise InputError.at("Idempotency-Key", "must be 1 to 200 visible ASCII characters")
        query = sorted(self.request.query_params.lists())
        asked = hashlib.sha256(ascii((self.route.method, self.request.path.rstrip("/"), query)).encode())
        contents = [self._without_secrets()] if self.route.secret_body else [file for _, file in self.files]
        for content in contents:
            asked.update(hashlib.sha256(content).digest())
        return replace(caller, request=Request(key, asked.hexdigest()))

    def etag(self) -> str | None:
        return f'"{version_of(self.route.version(self, **self._in_path))}"' if self.route.version else None

    def _require_match(self) -> None:
        # A proxy that compresses an answer marks its tag as weak.
        tags = [tag.removeprefix("W/") for tag in parse_etags(self.request.META["HTTP_IF_MATCH"])]
        if not tags:
            raise InputError.at("If-Match", "must be an ETag as it was given, with its quotes")
        if tags == ["*"]:
            return
        if not self.route.version:
            raise InputError.at("If-Match", "cannot be checked, as this route changes nothing that has a version")
        if self.etag() not in tags:
            raise Stale("This has changed since you read it. Read it again, and send its new ETag.")

    @cached_property
    def files(self) -> list[tuple[str, bytes]]:
        """The name and content of each file of a multipart form, or else the body as one file."""
        body = self.request.data
        if isinstance(body, io.BytesIO):
            with body:  # or the request would keep it: see `release`
                return [("body", body.getvalue())]
        return [(file.name or "file", file.read()) for _, files in self.request.FILES.lists() for file in files]

    def release(self) -> None:
        """A request and its view refer to each other, so a body kept here would wait long for the collector."""
        self.__dict__.pop("files", None)

    @property
    def content(self) -> bytes:
        if len(self.files) > 1:
            raise InputError.at("body", "holds several files, and this route takes one")
        return self.files[0][1] if self.files else b""

    def arguments(self) -> dict[str, Any]:
        """The typed `query` and `body` that the route's function asks for."""
        types = self.route.types
        found = {}
        if "query" in types:
            found["query"] = self._query(types["query"])
        elif self.request.query_params:
            unknown = next(iter(self.request.query_params))
            raise InputError.at("query", f"unknown parameter {unknown[:80]!r}; this route takes none")
        if "body" in types:
            found["body"] = read_document(self.content or b"{}", types["body"], "body", self._max_bytes)
        return found

    def page(self, paging: Paging, count: int, results: list[T]) -> Page[T]:
        following = paging.offset + paging.limit
        return Page(count, self.path_with("offset", following) if following < count else None, results)

    def page_of(self, paging: Paging, items: Sequence[T]) -> Page[T]:
        return self.page(paging, len(items), paging.cut(items))

    def path_with(self, name: str, value: int) -> str:
        return replace_query_param(self.request.get_full_path(), name, value)

    def _without_secrets(self) -> bytes:
        fields = msgspec.structs.asdict(self.arguments()["body"])
        return msgspec.json.encode({name: value for name, value in fields.items() if name not in SECRET_FIELDS})

    def _query(self, kind: type[T]) -> T:
        given = {}
        for name, values in self.request.query_params.lists():
            if len(values) > 1 or "\0" in values[0]:
                raise InputError.at("query", f"{name[:80]!r} must be given once, as text")
            if values[0]:
                given[name] = values[0]
        try:
            return msgspec.convert(given, kind, strict=False)
        except msgspec.ValidationError as error:
            message = str(error)[:300].replace("Object contains unknown field", "unknown parameter")
            cause, _, where = message.partition(" - at ")
            raise InputError.at(where.strip("`$.") or "query", cause) from None
