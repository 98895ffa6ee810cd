"""What the public and the next day take from a result must follow from it, even where the key's holder forges it."""

from datetime import timedelta

import pytest

from auction.domain.accounts.callers import SYSTEM
from auction.eventlog import keyring, reading
from auction.queries.log.evidence import bundle_of
from auction.usecases.gate import sealing
from tests.auction.audit.forgery import Forgery
from tests.market import DAY
from tests.quick_market import QuickMarket


def raise_a_volume(curves):
    curves[0]["sell"]["volumes_mw"][-1] += 0.2


def move_a_price(curves):
    curves[0]["buy"]["prices"][1] -= 0.01


@pytest.mark.parametrize(
    ("blob", "change", "words"),
    [
        ("N", raise_a_volume, "the public curves of zone 'N' do not follow"),
        ("S", move_a_price, "the public curves of zone 'S' do not follow"),
        ("S", list.pop, "the public curves of zone 'S' do not follow"),
        (None, lambda appendix: appendix["thin_curves"]["N"]["sell"].clear(), "its appendix"),
        (None, lambda appendix: appendix.pop("binding"), "its appendix"),
    ],
)
def test_forged_curves_and_appendices_are_found(played, audit, blob, change, words):
    forgery = Forgery(played.bundle)
    outcome = forgery.event("run_finished")["body"]["outcome"]
    forgery.change_blob(outcome["curves_blobs"][blob] if blob else outcome["appendix_blob"], change)
    status, text = audit("verify", forgery.rechained(played.signer))
    assert (status, words in text) == (1, True), text


@pytest.mark.quick_market
def test_the_ramps_start_where_the_day_before_ended(market, audit, monkeypatch):
    market.deliver()
    too_old = bundle_of(SYSTEM, market.id)
    market.close()
    market.confirm()
    following = QuickMarket(market.clock, day=DAY + timedelta(days=1))
    following.finish()
    before = bundle_of(SYSTEM, market.id)
    bundle = bundle_of(SYSTEM, following.id)
    assert "opening: not compared" in audit("verify", bundle)[1]
    status, text = audit("verify", bundle, "--previous", before)
    assert (status, f"the ramps start from what auction {market.id} had published" in text) == (0, True)

    forgery = Forgery(bundle)
    forgery.event("case_sealed")["body"]["opening"]["flows_mw"]["N-S"] = 10.0
    moved = forgery.rechained(keyring.signer_for(reading.head().envelope.key_id))
    monkeypatch.setattr(sealing, "opening_of", lambda state: None)
    third = QuickMarket(market.clock, day=DAY + timedelta(days=2))
    third.finish()
    for later, earlier, words in (
        (moved, before, f"starts N-S at 10.0 MW, but auction {market.id} ended with 80.0 MW"),
        (bundle_of(SYSTEM, third.id), bundle, "does not start from publication 1"),
        (bundle, bundle, "is not the coupled auction of the day before"),
        (bundle, too_old, "export it again"),
        (bundle, Forgery(before).rechained(keyring.new_signer()), "the previous day's bundle is not verified"),
    ):
        status, text = audit("verify", later, "--previous", earlier)
        assert (status, words in text) == (1, True), text
