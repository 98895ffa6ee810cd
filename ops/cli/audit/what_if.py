"""`noonbell audit what-if`."""

import time
from collections.abc import Callable
from datetime import date
from typing import Any, get_args

import click

from auction.runtime.private_files import for_owner_only
from ops.cli.audit.shared import installation, progress, say
from ops.cli.options import data_option
from solver import InputError
from solver.case import CurtailmentPenalty
from solver.io.text import as_utf8, load_loosely, read_bytes, write_bytes

Entry = dict[str, Any]
MARKET_TOTALS = {
    "welfare_eur": "welfare {:+,.2f} EUR",
    "consumers_eur": "consumers {:+,.2f} EUR",
    "producers_eur": "producers {:+,.2f} EUR",
    "congestion_income_eur": "congestion income {:+,.2f} EUR",
}


def _amount(name: str, text: str) -> Entry:
    """`500` is the new value, `+50` and `+-50` add MW, and `+10%` and `-10%` change it by percent."""
    if text.endswith("%") and text.startswith(("+", "-")):
        return {f"{name}_percent": float(text[:-1])}
    return {f"{name}_added": float(text[1:])} if text.startswith("+") else {name: float(text)}


def _capacity(line: str, values: str) -> Entry:
    forward, _, backward = values.partition("/")
    return {"line": line, **_amount("forward", forward), **_amount("backward", backward or forward)}


def _margin(name: str, value: str) -> Entry:
    region, constraint = name.split(":", 1)
    return {"region": region, "constraint": constraint, **_amount("ram", value)}


def _line(ends: str, values: str) -> Entry:
    source, sink = ends.split(":")
    forward, _, backward = values.partition("/")
    capacities = {"capacity_forward": float(forward), "capacity_backward": float(backward or forward)}
    return {"id": f"new {source}-{sink}", "from": source, "to": sink, **capacities}


def _order(place: str, terms: str) -> Entry:
    zone, side = place.rsplit(":", 1)
    quantity, price = terms.split("@")
    return {"zone": zone, "side": side, "quantity": float(quantity), "price": float(price)}


def _store(zone: str, sizes: str) -> Entry:
    energy_mwh, power_mw, *rest = map(float, sizes.split("/", 2))
    store = {
        "id": f"new store in {zone}",
        "zone": zone,
        "energy": energy_mwh,
        "charge": power_mw,
        "discharge": power_mw,
    }
    return store | {"efficiency": rest[0] if rest else 1.0}


def _entries(flag: str, field: str, form: str, read: Callable[[str, str], Entry], help_text: str) -> Any:
    """An option that may be repeated, each time with `NAME=VALUES` for one entry of the scenario's list."""

    def entry(text: str) -> Entry:
        name, _, values = text.rpartition("=")
        try:
            return read(name, values)
        except ValueError:
            raise InputError.at(flag, f"must be written as {form}, not {text!r}") from None

    return click.option(
        flag, field, metavar=form, multiple=True, help=help_text, callback=lambda _, __, texts: tuple(map(entry, texts))
    )


@click.command("what-if")
@click.argument("auctions", metavar="[AUCTION]...", nargs=-1)
@data_option
@click.option("--since", metavar="DAY", type=date.fromisoformat, help="Every cleared auction from this delivery day.")
@click.option("--until", metavar="DAY", type=date.fromisoformat, help="Every cleared auction up to this delivery day.")
@click.option("--without-order", "without_orders", metavar="EXCHANGE:ID", multiple=True)
@click.option("--without-exchange", "without_exchanges", metavar="EXCHANGE", multiple=True)
@_entries("--capacity", "capacities", "LINE=MW[/MW]", _capacity, "Both ways, or forward/backward; also +50 or -10%.")
@_entries("--ram", "margins", "REGION:CONSTRAINT=MW", _margin, "Another RAM; also +50 or -10%.")
@_entries("--add-line", "lines", "FROM:TO=MW[/MW]", _line, "A new line.")
@_entries("--add-order", "orders", "ZONE:buy|sell=MW@PRICE", _order, "A new order in every period.")
@_entries("--add-store", "storage_orders", "ZONE=MWH/MW[/EFFICIENCY]", _store, "A new store.")
@click.option("--flow-based", type=click.Choice(["intuitive", "plain"]))
@click.option("--penalty", "curtailment_penalty", type=click.Choice(get_args(CurtailmentPenalty)))
@click.option("--time-limit", "time_limit_s", metavar="S", type=float, help="[default: each run's own]")
@click.option("--scenario", "path", metavar="FILE", help="These and further changes, as JSON; the flags add to it.")
@click.option("-o", "--output", metavar="FILE", help="Write all that was found: tables if it ends in .zip, else JSON.")
def what_if(
    auctions: tuple[str, ...],
    data: str | None,
    since: date | None,
    until: date | None,
    output: str | None,
    **changes: Any,
) -> int:
    """Solve past days again with something changed, and show the differences. No published result is touched.

    The days are spread across the installation's workers. Where none is running, they are solved here.
    Ctrl-C stops the study.

    Exit status: 0 every day was compared; 1 some could not be; 2 bad input.
    """
    scenario = _scenario(**changes)
    with installation(data):
        from auction.analysis.studies.queries import finished_blobs, what_if_numbered
        from auction.analysis.studies.totals import totals_of
        from auction.analysis.studies.usecases import request_what_if
        from auction.domain.accounts.callers import SYSTEM
        from auction.queries.log.evidence import latest_auction

        named = auctions if auctions or since or until else [latest_auction()]
        number = request_what_if(SYSTEM, named, scenario, since, until).number
        study = what_if_numbered(SYSTEM, number)
        progress(f"event {number}: what if, {study.description}")
        for auction_id, cause in study.left_out.items():
            say(f"{auction_id}: left out: {cause}")
        _follow(number)
        totals = totals_of(SYSTEM, number)
        changes = {total.quantity: total.change for total in totals.totals if total.scope == "market"}
        if changes:
            sums = ", ".join(words.format(changes.get(quantity, 0)) for quantity, words in MARKET_TOTALS.items())
            say(f"over the days with a solution, {totals.compared:,} of {totals.days:,}: {sums}")
        finished = list(finished_blobs(SYSTEM, number))
        if output:
            content = _content(number, finished, is_zip=output.lower().endswith(".zip"))
            with for_owner_only(output):
                write_bytes(output, content)
    return 0 if len(finished) == len(study.days) else 1


def _follow(number: int) -> None:
    """Print each day as it is answered, in their order, until the study ends."""
    from auction.analysis.studies.queries import comparison_of, what_if_numbered
    from auction.analysis.studies.tasks import work_off
    from auction.analysis.studies.usecases import stop_what_if
    from auction.domain.accounts.callers import SYSTEM
    from auction.housekeeping import leases

    printed = 0

    def is_printed() -> bool:
        nonlocal printed
        for day in what_if_numbered(SYSTEM, number).days[printed:]:
            if day.status in ("waiting", "running"):
                return False
            if day.summary:
                say(f"{day.auction}: {day.summary.headline}")
                for detail in comparison_of(SYSTEM, number, day.auction).details:
                    say(f"  {detail}")
            else:
                say(f"{day.auction}: FAILED: {day.failure or 'the study was stopped'}")
            printed += 1
        return True

    try:
        while not is_printed():
            if not leases.count_held(leases.WORKER_PREFIX):
                work_off(number, after_each=is_printed)
            time.sleep(0.1)
    except KeyboardInterrupt:
        stop_what_if(SYSTEM, number)
        raise


def _content(number: int, auction_ids: list[str], *, is_zip: bool) -> bytes:
    import msgspec

    from auction.analysis.studies.queries import comparison_of
    from auction.analysis.studies.totals import study_zip
    from auction.domain.accounts.callers import SYSTEM

    if is_zip:
        return study_zip(SYSTEM, number)
    return msgspec.json.encode({name: comparison_of(SYSTEM, number, name) for name in auction_ids}) + b"\n"


def _scenario(path: str | None, flow_based: str | None, **fields: Any) -> dict[str, Any]:
    """The file's scenario, with the flags added. The other flags are named as its fields."""
    scenario = load_loosely(as_utf8(read_bytes(path), path), path) if path else {}
    if not isinstance(scenario, dict):
        raise InputError.at(str(path), "must be a JSON object")
    if flow_based:
        scenario["intuitive"] = flow_based == "intuitive"
    for name, value in fields.items():
        if value is None or value == ():
            continue
        if not isinstance(value, tuple):
            scenario[name] = value
        elif isinstance(scenario.setdefault(name, []), list):  # anything else is refused later, by name
            scenario[name] += value
    return scenario
