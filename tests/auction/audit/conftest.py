from types import SimpleNamespace

import pytest

from auction.domain.accounts.callers import SYSTEM
from auction.eventlog import keyring, reading
from auction.queries.log.evidence import bundle_of
from tests.auction.audit import day

_played = []


@pytest.fixture
def played(request):
    """A final day's bundle, the records of its steps, and the operator's key. It is played once."""
    if not _played:
        market = request.getfixturevalue("market")
        steps, signer = day.play(market), keyring.signer_for(reading.head().envelope.key_id)
        _played.append(SimpleNamespace(bundle=bundle_of(SYSTEM, market.id), steps=steps, signer=signer))
    return _played[0]


@pytest.fixture
def audit(capsys, tmp_path):
    """Run `noonbell audit`. Bytes among its words are put into files."""

    def run(*words):
        paths = [tmp_path / f"file-{at}" if isinstance(word, bytes) else word for at, word in enumerate(words)]
        for path, word in zip(paths, words, strict=True):
            if isinstance(word, bytes):
                path.write_bytes(word)
        return day.command(capsys, *paths)

    return run
