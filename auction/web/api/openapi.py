"""Describe the routes to drf-spectacular from the very types that read and write their JSON."""

import inspect
import re
from functools import cache
from typing import Any, cast

import msgspec
from django.http import HttpResponse
from drf_spectacular.openapi import AutoSchema

from auction.domain.accounts.callers import Role
from auction.web.api.errors import Error
from auction.web.api.routes import routes_by_path
from auction.web.api.routing import Route
from auction.web.api.shapes import Download
from auction.web.api.views import RouteView

BINARY = {"type": "string", "format": "binary"}
ETAG = {"description": "The version, for `If-Match` in a write.", "schema": {"type": "string"}}
NOT_JSON = (bytes, Download, HttpResponse)


@cache
def _described() -> tuple[dict[Any, dict[str, Any]], dict[str, Any]]:
    """Each type's schema, and the components that those refer to."""
    routes = [route for by_method in routes_by_path().values() for route in by_method.values()]
    used = [kind for route in routes for kind in (route.document, route.types.get("body"), route.types["return"])]
    kinds = [kind for kind in dict.fromkeys([Error, *used]) if kind and kind not in NOT_JSON]
    schemas, components = msgspec.json.schema_components(kinds, ref_template="#/components/schemas/{name}")
    return dict(zip(kinds, schemas, strict=True)), components


def _content(kind: Any) -> dict[str, Any]:
    return {"*/*": {"schema": BINARY}} if kind in NOT_JSON else {"application/json": {"schema": _described()[0][kind]}}


def _parameters(route: Route) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = [
        {"name": name, "in": "path", "required": True, "schema": {"type": "integer" if kind == "number" else "string"}}
        for kind, name in re.findall(r"<(\w+):(\w+)>", route.path)
    ]
    for field in msgspec.structs.fields(route.types["query"]) if "query" in route.types else ():
        (schema,), _ = msgspec.json.schema_components([field.type], ref_template="#/components/schemas/{name}")
        default = {} if field.required or field.default is None else {"default": field.default}
        found.append({"name": field.name, "in": "query", "required": field.required, "schema": schema | default})
    if route.method != "GET":
        text = "A request that is repeated under the same key changes nothing, and gets its first receipt."
        found.append({"name": "Idempotency-Key", "in": "header", "description": text, "schema": {"type": "string"}})
    if route.method != "GET" and route.version:
        text = "The ETag of what you read. If that has changed since, the answer is 412 and nothing is changed."
        found.append({"name": "If-Match", "in": "header", "description": text, "schema": {"type": "string"}})
    return found


class RouteSchema(AutoSchema):
    def get_operation(self, path: str, path_regex: str, path_prefix: str, method: str, registry: Any) -> dict[str, Any]:
        route = cast(RouteView, self.view).routes[method]
        summary, _, details = (inspect.getdoc(route.function) or "").partition("\n")
        rule = f"Roles: {', '.join(route.roles)}. Scope: `{route.scope}`."
        operation: dict[str, Any] = {
            "operationId": route.function.__name__,
            "summary": summary,
            "description": f"{details}\n\n{rule}".strip(),
            "tags": [route.function.__module__.rpartition(".")[2]],
            "parameters": _parameters(route),
            "security": [{"key": []}, *([{}] if Role.PUBLIC in route.roles else [])],
            "responses": {
                str(route.status): {"description": "Done.", "content": _content(route.types["return"])},
                "default": {"description": "Refused.", "content": _content(Error)},
            },
        }
        if route.method == "GET" and route.version:
            operation["responses"][str(route.status)]["headers"] = {"ETag": ETAG}
        if kind := route.document or route.types.get("body"):
            operation["requestBody"] = {"required": True, "content": _content(kind)}
        return operation


def add_components(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    key = {"type": "http", "scheme": "bearer", "description": "An API key."}
    return result | {"components": {"schemas": _described()[1], "securitySchemes": {"key": key}}}
