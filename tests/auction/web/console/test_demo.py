from datetime import UTC, datetime, timedelta

import pytest

from auction.demo import showcase
from auction.domain.market.setup import RunSettings
from auction.models import AuctionRow
from auction.queries.log.log_audit import audit_log
from auction.queries.market.auctions import auction_detail
from auction.queries.members.days import book_sizes
from auction.queries.members.register import cash_of, list_members
from auction.queries.results.publications import find_result
from auction.usecases.intake.uploads import upload_files
from ops.demo import members, play, staging

RUN = RunSettings(solution_limit=1)


@pytest.mark.parametrize(
    ("now", "finished", "open_day"),
    [
        (datetime(2031, 6, 9, 9, 55, tzinfo=UTC), ["2031-06-07", "2031-06-08", "2031-06-09"], "2031-06-11"),
        (datetime(2031, 10, 27, 7, tzinfo=UTC), ["2031-10-27"], "2031-10-28"),
    ],
)
def test_the_demo_has_a_past_and_one_book_to_upload(installation, clock, monkeypatch, now, finished, open_day):
    monkeypatch.setattr(staging, "FINISHED_DAYS", len(finished))
    clock.now = now
    assert staging.play_history(RUN, print).changed_at < now
    today = staging.open_today(RUN)
    stages = dict(AuctionRow.objects.values_list("id", "stage"))
    assert stages == dict.fromkeys(finished, "final") | {open_day: "open"}
    for day in finished:
        shown = find_result(play.OPERATOR, day)
        rejected = shown.summary.paradoxically_rejected
        assert "borealis:IT_CNOR-restart" in [one.id for one in rejected]
        assert min(shown.summary.flow_based_shares["core"]) < 1 and any(shown.summary.flows_mw["ALEGrO"])
    assert today.gate_closes_at > now + timedelta(minutes=20)
    assert staging.open_today(RUN) == today  # started again, it goes on where it was
    assert [gap.id for gap in auction_detail(play.OPERATOR, today.id).missing] == [showcase.LATE]
    upload_files(staging.LOGINS[1], today.id, [("sample", showcase.sample_book(today.day))])
    assert auction_detail(play.OPERATOR, today.id).missing == []
    for day in stages:
        assert all(book_sizes(members.EXCHANGE, one.party)[day] for one in list_members(members.EXCHANGE))
    assert [one.auction for one in cash_of(members.EXCHANGE, members.MILL).days] == [finished[-1], open_day]
    assert audit_log().faults == []
