"""The ways in which a well-formed request is refused. Malformed input raises `solver.InputError`."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Refused(Exception):
    """Nothing was changed. `code` is stable for programs, and the message is for people."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class NotAuthenticated(Refused):
    """The caller has not proved who it is."""


class Forbidden(Refused):
    """The caller may not do this."""


class NotFound(Refused):
    """It does not exist, or the caller may not know that it does."""


class Conflict(Refused):
    """The auction's state does not allow it."""


class Clash(NamedTuple):
    """A value that changed after it was shown. `sent` is what the user would put in its place, if anything."""

    place: str
    shown: Any
    current: Any
    sent: Any = None


class Stale(Conflict):
    """What the caller saw, and built its request on, has changed since."""

    def __init__(self, message: str, clashes: Sequence[Clash] = ()) -> None:
        super().__init__("stale", message)
        self.clashes = clashes


class TooLarge(Refused):
    """The request is beyond a stated limit."""


class Throttled(Refused):
    """Too many attempts."""

    def __init__(self, code: str, message: str, wait_s: float) -> None:
        super().__init__(code, message)
        self.wait_s = wait_s


class Unavailable(Refused):
    """The installation cannot serve it now; the same request may succeed later."""
