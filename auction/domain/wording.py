"""Times and lists of names, as messages give them."""

from datetime import datetime
from zoneinfo import ZoneInfo


def moment(at: datetime, timezone: str) -> str:
    local = at.astimezone(ZoneInfo(timezone))
    return f"{local:%H:%M:%S}".removesuffix(":00") + f" {local:%Z} on {local:%Y-%m-%d}"


def listed(names: list[str], separator: str = ", ", shown: int = 10) -> str:
    return separator.join(names[:shown]) + (f" and {len(names) - shown:,} more" if len(names) > shown else "")
