"""What a run records about the code that made it."""

import hashlib
import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import solver

LIBRARIES = ("noonbell", "numpy", "scipy", "highspy", "clarabel", "msgspec")


@cache
def current_versions() -> dict[str, str]:
    """`solver_source` tells two builds apart that carry the same version number."""
    source = hashlib.sha256()
    folder = Path(solver.__file__).parent
    for path in sorted(folder.rglob("*.py")):
        source.update(path.relative_to(folder).as_posix().encode() + b"\0" + path.read_bytes())
    machine = {"python": platform.python_version(), "machine": f"{platform.system()} {platform.machine()}"}
    return {name: _version_of(name) for name in LIBRARIES} | machine | {"solver_source": source.hexdigest()[:16]}


def _version_of(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "not installed"
