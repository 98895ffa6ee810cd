"""The published prices, for anyone."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from auction.domain.callers import PUBLIC
from auction.domain.state import Stage
from auction.queries.auctions import list_auctions
from auction.queries.results import find_result, market_result


@require_safe
def prices(request: HttpRequest) -> HttpResponse:
    context = {}
    for auction in list_auctions(limit=1, stage=Stage.FINAL)[1]:
        result = market_result(find_result(PUBLIC, auction.id))
        rows = zip(result.period_starts, zip(*result.prices.values(), strict=True), strict=True)
        context = {"auction": auction, "zones": list(result.prices), "rows": list(rows)}
    return render(request, "prices.html", context)
