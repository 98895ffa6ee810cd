"""pandas and matplotlib are optional."""

from collections.abc import Iterator
from contextlib import contextmanager


class MissingExtra(ImportError):
    """A library of the extra `noonbell[analysis]` is not installed."""


@contextmanager
def requiring_analysis() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        if str(error.name).partition(".")[0] not in ("matplotlib", "pandas"):
            raise
        raise MissingExtra(f"this needs {error.name}: run `pip install 'noonbell[analysis]'`") from error
