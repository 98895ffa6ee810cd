import pytest

from auction.domain.state import AuctionState
from auction.projections import books
from auction.usecases.gate import closure
from tests.simulation.world import simulate

pytestmark = pytest.mark.usefixtures("installation", "four_eyes")


@pytest.mark.both_databases
def test_the_invariants_hold(backend):
    counts = simulate(seed=len(backend), steps=1200)
    assert all(counts[name] for name in ("(crashes)", "(repeats)", "result_finalised", "override_approved"))


@pytest.mark.parametrize(
    ("owner", "name", "broken"),
    [
        (AuctionState, "require_open", lambda *_: None),
        (closure, "proposal", lambda *_: None),
        (books, "_catch_up", lambda *_: True),
    ],
)
def test_it_finds_a_fault_that_is_put_there(monkeypatch, owner, name, broken):
    monkeypatch.setattr(owner, name, broken)
    with pytest.raises(AssertionError):
        simulate(seed=1, steps=1200)
