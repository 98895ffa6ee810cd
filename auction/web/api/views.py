"""The DRF view that serves one path's routes."""

import io
from collections.abc import Mapping
from contextlib import nullcontext
from typing import IO, Any

import msgspec
from django.http import FileResponse, HttpResponse, HttpResponseBase
from django.utils.http import content_disposition_header
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import BaseParser, MultiPartParser
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from auction.runtime.moment import one_moment
from auction.web.api import errors
from auction.web.api.call import Call
from auction.web.api.routing import Route
from auction.web.api.security import BrowserAuthentication, KeyAuthentication, RateLimit, RouteRule
from auction.web.api.shapes import Download


class BytesParser(BaseParser):
    """The content decides how a body is read, whatever type it is sent as."""

    media_type = "*/*"

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        return io.BytesIO(stream.read())


class JsonRenderer(BaseRenderer):
    media_type = "application/json"
    format = "json"
    charset = None

    def render(self, data: Any, accepted_media_type: str | None = None, renderer_context: Any = None) -> bytes:
        return msgspec.json.encode(data)


class AlwaysJson(DefaultContentNegotiation):
    def select_renderer(self, request: Request, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type


class RouteView(APIView):
    routes: dict[str, Route] = {}
    authentication_classes = (KeyAuthentication, BrowserAuthentication)
    permission_classes = (RouteRule,)
    throttle_classes = (RateLimit,)
    parser_classes = (MultiPartParser, BytesParser)
    renderer_classes = (JsonRenderer,)
    content_negotiation_class = AlwaysJson

    def get_exception_handler(self) -> Any:
        return errors.handle

    def serve(self, request: Request, **in_path: Any) -> HttpResponseBase:
        route = self.routes["GET" if request.method == "HEAD" else str(request.method)]
        call = Call(request, route, in_path)
        try:
            with one_moment() if route.method == "GET" else nullcontext():
                arguments = call.arguments()
                # Taken first, so that a change in between makes the tag too old, and never the content.
                etag = call.etag() if route.method == "GET" else None
                answer = route.function(call, **in_path, **arguments)
        finally:
            call.release()
        response = _response(answer, route.status)
        if etag:
            response["ETag"] = etag
        response["Cache-Control"] = "no-store"
        return response


def _response(answer: Any, status: int) -> HttpResponseBase:
    if isinstance(answer, HttpResponseBase):
        return answer
    if not isinstance(answer, Download):
        return Response(answer, status)
    kind = HttpResponse if isinstance(answer.content, bytes) else FileResponse
    response = kind(answer.content, content_type=answer.content_type)
    response["Content-Disposition"] = content_disposition_header(True, answer.filename) or "attachment"
    return response


def view_of(routes: dict[str, Route]) -> Any:
    names = [method.lower() for method in routes]
    members = {"routes": routes, "http_method_names": [*names, "head"], **dict.fromkeys(names, RouteView.serve)}
    view: type[RouteView] = type("RouteView", (RouteView,), members)
    return view.as_view()
