"""Prometheus metrics, and a log line for each request. Requests are counted by process; the rest is the database's."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator

from django.http import HttpRequest, HttpResponseBase
from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from auction.domain.state import ENDED, Stage
from auction.queries.health import event_count, worker_count
from auction.queries.market.uncut import states_under_way
from auction.runtime import clock

METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")
REGISTRY = CollectorRegistry()
REQUEST_SECONDS = Histogram(
    "noonbell_request_seconds", "Time to answer a request", ["method", "route", "status"], registry=REGISTRY
)
logger = logging.getLogger("noonbell.requests")


class _Market(Collector):
    def collect(self) -> Iterator[Metric]:
        states = states_under_way()
        yield CounterMetricFamily("noonbell_events", "Events in the log", event_count())
        yield GaugeMetricFamily("noonbell_workers", "Living workers", worker_count())
        counts = Counter(state.stage for state in states)
        stages = GaugeMetricFamily("noonbell_auctions", "Auctions under way", labels=["stage"])
        for stage in Stage:
            if stage not in ENDED:
                stages.add_metric([stage], counts[stage])
        gates = GaugeMetricFamily("noonbell_seconds_to_gate", "Negative once it has closed", labels=["auction"])
        gaps = GaugeMetricFamily("noonbell_gap_eur", "Proved gap of the latest run's best result", labels=["auction"])
        for state in states:
            gates.add_metric([state.id], ((state.closed_at or state.gate_closes_at) - clock.now()).total_seconds())
            if state.runs and (best := state.runs[-1].outcome or state.runs[-1].best):
                gaps.add_metric([state.id], best.gap_eur)
        yield from (stages, gates, gaps)


REGISTRY.register(_Market())
ProcessCollector(registry=REGISTRY)


def observe_requests(
    get_response: Callable[[HttpRequest], HttpResponseBase],
) -> Callable[[HttpRequest], HttpResponseBase]:
    def observed(request: HttpRequest) -> HttpResponseBase:
        started = time.perf_counter()
        response = get_response(request)
        seconds = time.perf_counter() - started
        status = response.status_code
        method = request.method if request.method in METHODS else "other"
        # The pattern, not the path, which may hold an order's id.
        route = request.resolver_match.route.rstrip("/") if request.resolver_match else "none"
        REQUEST_SECONDS.labels(method, route, status).observe(seconds)
        # An accepted write has its event's line, and a successful read is no news.
        facts = {"method": method, "route": route, "status": status, "seconds": round(seconds, 4)}
        logger.log(logging.INFO if status >= 400 else logging.DEBUG, "request", extra=facts)
        return response

    return observed
