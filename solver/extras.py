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
        raise MissingExtra(f"this needs {error.name}: run `pip install 'noonbell[analysis]'`") from error
