import pytest

from auction.analysis.previews.options import price_each
from auction.analysis.previews.queries import options_of, trial_of
from auction.analysis.previews.tasks import make_preview
from auction.analysis.previews.trial import clear_on_trial
from auction.domain.errors import Forbidden
from auction.domain.fallbacks.kinds import Decoupling
from auction.eventlog.reading import head
from auction.usecases.fallbacks.decoupling import decouple
from auction.usecases.intake.network import upload_network
from auction.usecases.intake.orders import submit_orders
from auction.workers.tasks.inline import call_here
from tests.market import ALPHA, AUDITOR, BETA, GAMMA, NORTH, OPERATOR, SOUTH, TSOS, order
from tests.quick_market import market_after

pytestmark = pytest.mark.quick_market


def alerts(market):
    return [(one.kind, one.party, one.event, one.orders) for one in clear_on_trial(market.state, call_here).findings]


def capacities(forward, backward):
    return {"lines": [{"id": "N-S", "capacity_forward": forward, "capacity_backward": backward}]}


def test_the_trial_is_the_operators_alone_and_leaves_no_event(market):
    market.deliver(but=[ALPHA])
    last = head()
    make_preview(market.id, "trial")
    trial = trial_of(OPERATOR, market.id)
    assert (trial.is_current, [one.party for one in trial.findings], head()) == (True, ["alpha"], last)
    with pytest.raises(Forbidden):
        trial_of(AUDITOR, market.id)
    market.deliver()
    assert market.api(OPERATOR).get("~/trial/")["is_current"] is False
    assert clear_on_trial(market.state, call_here).prices == {"N": [10] * 24, "S": [50] * 24} and alerts(market) == []


def test_it_names_the_submission_that_drives_a_price_to_its_limit(market):
    market.deliver()
    submit_orders(BETA, market.id, {"orders": [order("must-run", "N", "sell", 40, -500)]})
    slip = submit_orders(ALPHA, market.id, {"orders": [order("a", price=-500), order("slip", "N", "sell", 5787, -500)]})
    submit_orders(ALPHA, market.id, {"orders": [order("later")]})
    assert alerts(market) == [("price_limit", "alpha", slip.number, ["slip", "a"])]


def test_it_names_the_capacity_that_drives_a_price_to_its_limit(market):
    market.deliver()
    need = submit_orders(GAMMA, market.id, {"orders": [order("need", "S", "buy", 350, 4000)]})
    assert alerts(market) == []
    cut = upload_network(NORTH, market.id, capacities(0, 60))
    assert alerts(market) == [("price_limit", "gamma", need.number, ["need"]), ("price_limit", "north", cut.number, [])]


def test_it_names_the_upload_that_no_result_can_meet(market):
    market.deliver()
    upload_network(SOUTH, market.id, capacities(5000, 90))
    crossed = upload_network(NORTH, market.id, capacities(100, -200))
    assert alerts(market) == [("unsealable", "north", crossed.number, [])]
    upload_network(NORTH, market.id, capacities(5000, 60))
    forced = upload_network(NORTH, market.id, capacities(5000, -3000))
    assert alerts(market) == [("infeasible", "north", forced.number, [])]


def test_an_options_figures_are_those_of_the_result_that_follows(market):
    market.deliver()
    assert options_of(OPERATOR, market.id) == []
    asked = market.api(OPERATOR)("POST", "~/options/", {"decoupling": {"exchanges": ["alpha"]}})
    assert [one["status"] for one in asked.json()["results"]] == ["pending", "pending"]
    make_preview(market.id, "options")
    full, partial = options_of(OPERATOR, market.id)
    assert (full.title, full.lost_welfare_eur) == ("Full decoupling: every zone alone", 3200 * 24)
    # Alpha's 100 MW at home gained 190 a MWh, and of the line's 3,200 EUR only beta's 50 MW at 30 remain.
    assert partial.lost_welfare_eur == (19_000 + 3200 - 1000) * 24
    decouple(OPERATOR, market.id, partial.decoupling, "As shown.")
    assert [one.status for one in options_of(OPERATOR, market.id)] == ["pending"]
    market.close()
    assert (market.result().prices, market.result().welfare_eur) == (partial.prices, partial.welfare_eur)


def test_what_is_missing_is_valued_as_on_the_day_before(installation, clock):
    market = market_after(1, clock)
    market.deliver(but=[ALPHA, *TSOS])
    market.close()
    wanted = [one.decoupling for one in options_of(OPERATOR, market.id)]
    assert wanted == [
        Decoupling(exchanges=("alpha",), lines=("N-S",)),
        Decoupling(exchanges=("alpha",), lines=("N-S",), zones=("N",)),
    ]
    for option in price_each(market.state, wanted, call_here):
        assert option.lost_welfare_eur == (19_000 + 3200) * 24 and "2031-06-09" in option.reference
        assert option.prices.keys() == {"S"}, "cut off, N has a seller and nobody to sell to"


def test_without_an_earlier_day_the_loss_is_unknown(market):
    market.deliver(but=[ALPHA, *TSOS])
    market.close()
    wanted = [one.decoupling for one in options_of(OPERATOR, market.id)]
    options = price_each(market.state, wanted, call_here)
    assert [(one.status, one.lost_welfare_eur) for one in options] == [("priced", None)] * 2
    assert "no coupled day" in options[0].reference
