"""Describe the routes to drf-spectacular from the very types that read and write their JSON."""

import inspect
import re
from functools import cache
from typing import Any, cast

import msgspec
from django.http import HttpResponse
from drf_spectacular.openapi import AutoSchema

from auction.domain.accounts.callers import Role
from auction.domain.market.setup import RunSettings
from auction.web.api.errors import Error
from auction.web.api.routes import routes_by_path
from auction.web.api.routing import Route
from auction.web.api.shapes import Download
from auction.web.api.views import RouteView

BINARY = {"type": "string", "format": "binary"}
FILES = {"type": "object", "required": ["files"], "properties": {"files": {"type": "array", "items": BINARY}}}
ETAG = {"description": "The version, for `If-Match` in a write.", "schema": {"type": "string"}}
NOT_JSON = (bytes, Download, HttpResponse)


@cache
def _described() -> tuple[dict[Any, dict[str, Any]], dict[str, Any]]:
    """Each type's schema, and the components that those refer to."""
    routes = [route for by_method in routes_by_path().values() for route in by_method.values()]
    used = [kind for route in routes for kind in (route.document, route.types.get("body"), route.types["return"])]
    kinds = [kind for kind in dict.fromkeys([Error, *used]) if kind and kind not in NOT_JSON]
    schemas, components = msgspec.json.schema_components(kinds, ref_template="#/components/schemas/{name}")
    for field in components[RunSettings.__name__]["properties"].values():
        field.pop("default", None)  # a client would send it, and so overrule the market's own setting
    return dict(zip(kinds, schemas, strict=True)), _for_generators(components)


def _for_generators(schema: Any) -> Any:
    """Without `"items": false`, which generators of clients refuse. `maxItems` says the same."""
    if isinstance(schema, list):
        return [_for_generators(part) for part in schema]
    if isinstance(schema, dict):
        return {key: _for_generators(part) for key, part in schema.items() if (key, part) != ("items", False)}
    return schema


def _content(kind: Any) -> dict[str, Any]:
    if kind in NOT_JSON:
        return {"application/octet-stream": {"schema": BINARY}}
    return {"application/json": {"schema": _described()[0][kind]}}


def _request_content(kind: Any) -> dict[str, Any]:
    return {"multipart/form-data": {"schema": FILES}, **_content(kind)} if kind is bytes else _content(kind)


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
    if route.document is bytes:
        text = "Unless this allows only JSON, an ENTSO-E document may be answered with an acknowledgement in XML."
        schema = {"type": "string", "default": "application/json"}
        found.append({"name": "Accept", "in": "header", "description": text, "schema": schema})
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
                **{
                    str(status): {"description": text, "content": _content(route.types["return"])}
                    for status, text in {route.status: "Done.", **route.other_statuses}.items()
                },
                "default": {"description": "Refused.", "content": _content(Error)},
            },
        }
        if route.method == "GET" and route.version:
            operation["responses"][str(route.status)]["headers"] = {"ETag": ETAG}
        kind = route.document or route.types.get("body")
        if kind:
            operation["requestBody"] = {"required": True, "content": _request_content(kind)}
        return operation


def add_components(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    key = {"type": "http", "scheme": "bearer", "description": "An API key."}
    return result | {"components": {"schemas": _described()[1], "securitySchemes": {"key": key}}}
