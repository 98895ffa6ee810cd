"""Every error has one shape: {"error": {"code", "message", "problems"}}."""

import logging
import math
from typing import Any

import msgspec
from django import db
from django.core.exceptions import DisallowedHost, SuspiciousOperation
from django.http import Http404, HttpRequest, HttpResponse
from django.views import defaults
from msgspec import Struct
from rest_framework.exceptions import APIException

from auction.domain import errors
from solver import InputError

STATUSES = {
    errors.NotAuthenticated: 401,
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.Stale: 412,
    errors.Conflict: 409,
    errors.TooLarge: 413,
    errors.Throttled: 429,
    errors.Unavailable: 503,
}
logger = logging.getLogger(__name__)


class Fault(Struct):
    place: str
    cause: str


class ErrorDetail(Struct):
    """`code` is stable, for programs. `problems` lists up to 1,000 faults of the input."""

    code: str
    message: str
    problems: list[Fault]


class Error(Struct):
    error: ErrorDetail


def error_response(
    status: int, code: str, message: str, problems: list[Fault] | None = None, wait_s: float | None = None
) -> HttpResponse:
    body = msgspec.json.encode(Error(ErrorDetail(code, _text(message), problems or [])))
    response = HttpResponse(body, "application/json", status)
    if status == 401:
        response["WWW-Authenticate"] = "Bearer"
    if status in (429, 503):
        response["Retry-After"] = max(1, math.ceil(wait_s or 0))
    return response


def status_of(refusal: errors.Refused) -> int:
    return next((status for kind, status in STATUSES.items() if isinstance(refusal, kind)), 409)


def handle(error: Exception, context: Any = None) -> HttpResponse:
    if isinstance(error, InputError):
        more = f" (and {len(error.problems) - 1} more)" if len(error.problems) > 1 else ""
        faults = [Fault(_text(place), _text(cause)) for place, cause in error.problems]
        return error_response(400, "invalid_input", f"{error.problems[0]}{more}", faults)
    if isinstance(error, errors.Refused):
        return error_response(status_of(error), error.code, str(error), wait_s=getattr(error, "wait_s", None))
    if isinstance(error, APIException):
        return error_response(error.status_code, error.default_code, str(error), wait_s=getattr(error, "wait", None))
    if isinstance(error, Http404):  # DRF's answer to a `format` that the schema does not come in
        return error_response(404, "unknown_format", "There is no such format. The schema comes as `yaml` or `json`.")
    if isinstance(error, SuspiciousOperation):
        return error_response(400, "bad_request", "The request is malformed, or has too many parts.")
    logger.error("a request failed", exc_info=error)
    if isinstance(error, db.OperationalError | db.InterfaceError):
        message = "The database cannot be used just now. Repeat the request under the same idempotency key."
        return error_response(503, "database_unavailable", message)
    return error_response(500, "internal_error", "The request failed, and the server has logged why.")


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    """For what Django refuses before any route is found."""
    if not request.path.startswith(("/api/", "/healthz", "/metrics")):
        return defaults.bad_request(request, exception)
    if isinstance(exception, DisallowedHost):
        return error_response(400, "unknown_host", "The server does not answer under this name: see NOONBELL_HOSTS.")
    return error_response(400, "bad_request", "The request is malformed.")


def _text(text: str) -> str:
    """A message may quote input that is no valid Unicode."""
    return text.encode(errors="backslashreplace").decode()
