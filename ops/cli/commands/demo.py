"""`noonbell demo`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from auction.domain.documents import read_document
from auction.domain.market.setup import RunSettings
from auction.domain.results.prices import market_prices, priced
from auction.formats.days import MARKET_TIMEZONE
from auction.runtime.private_files import for_owner_only
from ops.cli.options import address_options, data_option
from ops.config.installation import open_installation, reporting_refusals, require_writable_log
from solver import InputError, parse_result, read_case, write_result
from solver.io.case_file import CaseFile
from solver.io.text import read_bytes

if TYPE_CHECKING:
    from auction.demo.cast import Cast
    from auction.domain.state import AuctionState

MADE_UP_LIMIT_S = 60  # its days need a few seconds, but a busy machine must still reach a result
CASE_LIMIT_S = 180  # so that a whole day is played within five minutes


@click.command()
@click.option("--case", metavar="FILE", help="The case to play. [default: made-up European days]")
@data_option
@click.option("--no-serve", is_flag=True, help="End once the result is published.")
@click.option("-o", "--output", metavar="RESULT", help="Write the result, under the case's own ids.")
@click.option("--time-limit", type=float, metavar="S", help=f"[default: {MADE_UP_LIMIT_S}; for a case, {CASE_LIMIT_S}]")
@address_options
def demo(
    case: str | None,
    data: str | None,
    no_serve: bool,
    output: str | None,
    time_limit: float | None,
    host: str,
    port: int,
) -> int:
    """Serve a made-up European market.

    It has a few finished days, today's auction open, and a login for each role.

    With --case, play that case through the whole platform instead, as several exchanges and TSOs.

    Exit status: 0 a verified result was published; 1 there is none; 2 bad input.
    """
    default_s = CASE_LIMIT_S if case else MADE_UP_LIMIT_S
    limit_s = default_s if time_limit is None else time_limit
    settings = read_document({"time_limit_s": limit_s}, RunSettings, "--time-limit")
    if output and not Path(output).absolute().parent.is_dir():
        raise InputError.at(output, "cannot be written: its folder does not exist")
    file = _case_file(case) if case else None
    os.environ.setdefault("NOONBELL_LOG_LEVEL", "warning")
    open_installation(data, create=True)
    require_writable_log()
    from ops.demo import play
    from ops.server.serving import WebServer

    if play.holds_real_market():
        raise InputError.at("--data", "this installation runs a real market; give the demo a folder of its own")
    server = None if no_serve else WebServer(host, port)
    with reporting_refusals("demo"):
        state = _finished_day(file, Path(case or "").name, settings, needs_result=no_serve or bool(output))
        if state and not _conclude(state, output):
            return 1
        if server:
            _invite(server.url, None if file else settings)
    if server:
        server.run()
    return 0


def _say(line: str) -> None:
    print(line, flush=True)


def _case_file(path: str) -> CaseFile:
    read_case(path)  # a fault is named by its place in the file, not in some exchange's batch
    return read_document(read_bytes(path), CaseFile, path)


def _finished_day(file: CaseFile | None, name: str, run: RunSettings, *, needs_result: bool) -> "AuctionState | None":
    """None where the folder has its days already, and no result is asked for."""
    from auction.demo import cast, showcase
    from auction.eventlog.reading import head
    from ops.demo import play, staging

    if file:
        return _play(cast.cast_of(file, f"Demonstration of {name}"[:200], run))
    if head() is None:
        return staging.play_history(run, _say)
    if needs_result:
        return _play(showcase.cast_on(play.free_day(MARKET_TIMEZONE), run))
    return None


def _invite(url: str, run: RunSettings | None) -> None:
    """With `run`, today's auction is opened too."""
    from django.conf import settings

    from auction.demo import showcase
    from ops.demo import staging

    today = staging.open_today(run) if run else None
    password = staging.give_logins()
    _say(f"\nEverything here is made up.\n\n  {'role':<10}{'login':<17}password")
    for caller in staging.logins_here():
        _say(f"  {caller.role:<10}{caller.name:<17}{password}")
    if today and today.stage == "open" and showcase.LATE not in today.books:
        sample = settings.DATA_DIR / showcase.SAMPLE_NAME
        sample.write_bytes(showcase.sample_book(today.day))
        _say(f"\nThe auction for {today.id} is open, and lacks one book. To play the day:")
        _say(f"  1. as {showcase.LATE}, upload {sample}")
        _say("  2. as operator, close the gate, watch the run, and publish it")
        _say("  3. under Audit, replay it")
        _say("Before the gate closes, the trader can change its curve grid. Its past days have statements.")
    _say(f"\nNoonbell is serving at {url}. Ctrl-C stops it.")


def _play(cast: "Cast") -> "AuctionState":
    from auction.projections import auctions
    from auction.usecases.runs.attempts import stop_run
    from ops.demo import play
    from ops.server.working import working

    auction_id = play.open_day(cast, play.free_day(cast.setup.timezone))
    _say(f"auction {auction_id} is open")
    play.deliver(cast, auction_id, _say)
    with working():
        play.close(auction_id, _say)
        watch = play.Watch(auction_id, _say)
        try:
            state = watch.until_settled()
        except KeyboardInterrupt:
            if (active := auctions.load(auction_id).active_run) is None:
                raise
            stop_run(play.OPERATOR, auction_id, active.number, "Stopped from the keyboard.")
            state = watch.until_settled()
    if state.publication:
        play.confirm(cast, auction_id, state.publication.number)
    return auctions.load(auction_id)


def _conclude(state: "AuctionState", output: str | None) -> bool:
    """Report the day's end, and tell whether a result was published."""
    from auction.demo.cast import under_own_ids
    from auction.eventlog.reading import read_blob

    run = state.runs[-1] if state.runs else None
    outcome = run.outcome if run else None
    if outcome and output and not outcome.violations:
        with for_owner_only(output):
            write_result(under_own_ids(parse_result(read_blob(outcome.result_blob))), output)
    if not (state.publication and outcome):
        causes = state.seal_problems or [str(run and run.failure)]
        if outcome:
            causes = outcome.violations or [f"{outcome.status}: {outcome.reason}"]
        print("nothing was published:", *causes, sep="\n  ", file=sys.stderr)
        return False
    _say(f"event {state.last_event}: the result is verified, confirmed by every party, and final")
    _say(f"{outcome.status}: welfare {outcome.welfare_eur:,.2f} EUR, within {outcome.gap_eur:,.2f} EUR of the best")
    summary = parse_result(read_blob(outcome.summary_blob))
    for zone, series in market_prices(summary).items():
        if not (prices := priced(series)):
            _say(f"  {zone:<10} no price")
            continue
        _say(
            f"  {zone:<10} {min(prices):>9,.2f} to {max(prices):>9,.2f} EUR/MWh, mean {sum(prices) / len(prices):,.2f}"
        )
    return True
