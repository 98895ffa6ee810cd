"""Judge a valid run that today's search does not repeat. Nothing here rests on the version that the run names."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from auction.audit.comparison import moves
from auction.domain.studies.reports import Verdict
from solver import Case, Result
from solver.verify.outcome import Outcome

SAME_EUR = 0.05
SAME_SHARE = 1e-10  # of the welfare, as its sum is rounded
SAME_PRICE = 0.005
SAME_MW = 0.05
SAME_PENALTY_SHARE = 1e-4


class Judgement(NamedTuple):
    verdict: Verdict
    grounds: str


def judge(case: Case, recorded: Result, replayed: Result) -> Judgement:
    if not recorded.has_solution:
        if not replayed.has_solution:
            return Judgement("as_good", "neither it nor the replay has a valid result")
        if recorded.status == "infeasible":
            return Judgement("invalid", "it claims that no valid result exists, so it was forged or its proof is false")
        return Judgement("better_exists", "it gave no valid result, and the replay found one")
    departures = [next(_departures(recorded, chosen), None) for chosen in _lawful_choices(case, recorded)]
    if departures and all(departures):
        return Judgement("invalid", f"it is not the result that rule 8 chooses for its selection: {departures[0]}")
    verdict, grounds = _rank(case, recorded, replayed)
    if not departures:
        grounds += ". Its choices among equals were not compared, since its selection has no exact clearing"
    return Judgement(verdict, grounds)


def _rank(case: Case, recorded: Result, replayed: Result) -> Judgement:
    """A result that beats what the run claimed to have proved shows that claim to be false."""
    if not replayed.has_solution:
        return Judgement("as_good", "the replay found no valid result to compare it with")
    curtailment = _compare_curtailment(case, replayed, recorded)
    gain_eur = replayed.welfare_eur - recorded.welfare_eur
    if curtailment < 0:
        found = "a valid result curtails less, which ranks before welfare"
        is_refuted = recorded.status == "optimal"
    elif curtailment == 0 and gain_eur > _same_eur(recorded):
        found = f"a valid result has {gain_eur:,.2f} EUR more welfare"
        is_refuted = gain_eur > recorded.gap_eur + _same_eur(recorded)
    else:
        proof = "and proves" if is_confirmed(recorded, replayed) else "but did not prove"
        return Judgement("as_good", f"the replay finds none better, {proof} its gap of {recorded.gap_eur:,.2f} EUR")
    claim = f"The run ended {recorded.status}, with a gap of {recorded.gap_eur:,.2f} EUR"
    if is_refuted:
        return Judgement("invalid", f"{found}. {claim}, so it was forged or its proof is false")
    return Judgement("better_exists", f"{found}. {claim}")


def is_confirmed(recorded: Result, replayed: Result) -> bool:
    """Whether the replay proves as much as the run claims."""
    if not (recorded.has_solution and replayed.has_solution):
        return replayed.status in ("optimal", "infeasible")
    if recorded.status == "optimal" and replayed.status != "optimal":
        return False
    return replayed.welfare_eur + replayed.gap_eur <= recorded.welfare_eur + recorded.gap_eur + _same_eur(recorded)


def _same_eur(result: Result) -> float:
    return SAME_EUR + SAME_SHARE * abs(result.welfare_eur)


def _lawful_choices(case: Case, recorded: Result) -> Iterator[Result]:
    """Valid results can differ in prices, fills and flows. Rule 8 chooses, as it is today or was in release 0.1.0."""
    from solver.reclearing import reclear  # it loads the search

    today = reclear(case, recorded)
    if today is None or abs(today.welfare_eur - recorded.welfare_eur) > _same_eur(recorded):
        return
    yield today
    could_be_earlier = not recorded.unpriced and any(_departures(recorded, today))  # that release listed none
    if could_be_earlier and (earlier := reclear(case, recorded, empty_zones_follow=False)):
        yield earlier


def _departures(recorded: Result, chosen: Result) -> Iterator[str]:
    for subject, given, wanted, tolerance in (
        ("price in", recorded.prices, chosen.prices, SAME_PRICE),
        ("flow on", recorded.flows_mw, chosen.flows_mw, SAME_MW),
    ):
        for move in moves(given, wanted)[:1]:
            if abs(move.size) > tolerance:
                yield f"the {subject} {move.name} in period {move.period} is {move.before:g}, not {move.after:g}"
    for name in sorted(recorded.orders_mw.keys() | chosen.orders_mw.keys()):
        given_mw = recorded.orders_mw.get(name, 0.0)
        wanted_mw = chosen.orders_mw.get(name, 0.0)
        if abs(given_mw - wanted_mw) > SAME_MW:
            yield f"order {name!r} gets {given_mw:g} MW, not {wanted_mw:g} MW"


def _compare_curtailment(case: Case, one: Result, other: Result) -> int:
    """Negative where the first has the lower penalty of rule 7."""
    first = _penalty(case, one)
    second = _penalty(case, other)
    if abs(first - second) <= SAME_MW + SAME_PENALTY_SHARE * max(first, second):
        return 0
    return -1 if first < second else 1


def _penalty(case: Case, result: Result) -> float:
    """Scaled so that it grows like MW."""
    outcome = Outcome(case, result)
    wanted_mw = outcome.sum_orders(case.orders.quantity_mw * outcome.price_taking)
    curtailed_mw = wanted_mw - outcome.sum_orders(outcome.taken_mw * outcome.price_taking)
    shares = curtailed_mw / np.where(wanted_mw > 0, wanted_mw, 1.0)
    penalties = {
        "none": 0.0,
        "linear": curtailed_mw.sum(),
        "quadratic": np.sqrt((curtailed_mw**2).sum()),
        "ratio": np.sqrt(wanted_mw.max() * (wanted_mw * shares**2).sum()),
        "max_ratio": wanted_mw.max() * shares.max(axis=1).sum(),
    }
    return float(penalties[case.rules.curtailment_penalty])
