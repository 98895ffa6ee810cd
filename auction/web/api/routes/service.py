"""For those who keep the installation running."""

from django.http import HttpResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from rest_framework.response import Response

from auction.domain.accounts.callers import STAFF
from auction.queries.health import Health, health
from auction.web.api.call import Call
from auction.web.api.routing import ANYONE, route
from auction.web.metrics import REGISTRY


@route("GET", "/healthz", ANYONE, other_statuses={503: "It is failing."})
def get_health(call: Call) -> Health:
    """Whether this process can accept writes: 200, or else 503"""
    found = health()
    return Response(found, 503) if found.status == "failing" else found  # type: ignore[return-value]


@route("GET", "/metrics", STAFF)
def get_metrics(call: Call) -> HttpResponse:
    """Prometheus metrics"""
    return HttpResponse(generate_latest(REGISTRY), CONTENT_TYPE_LATEST)
