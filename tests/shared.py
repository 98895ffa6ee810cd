"""Other people's data, read in place from the folder beside the checkout."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("NOONBELL_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def shared_path(relative):
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"{relative} is not ours to ship, and is absent from {SHARED}")
    return path
