"""What a reader may take as known. Each decides something that a table can leave open."""

from dataclasses import dataclass
from datetime import date

from auction.formats.days import MARKET_TIMEZONE, RESOLUTIONS, YEARS, check_timezone
from auction.formats.faults import FileError
from auction.formats.units import EUR


@dataclass(frozen=True)
class Options:
    day: date | None = None
    minutes: int | None = None
    timezone: str = MARKET_TIMEZONE
    decimal: str | None = None  # "." or ","
    currency: str = EUR  # that prices must be in
    has_portfolios: bool = False  # a column `portfolio` says where an order goes, and is no remark

    def __post_init__(self) -> None:
        check_timezone(self.timezone)
        if self.day is not None and self.day.year not in YEARS:
            raise FileError.at("day", f"must lie in the years {YEARS[0]} to {YEARS[-1]}")
        if self.minutes not in (None, *RESOLUTIONS):
            raise FileError.at("minutes", "must be 15, 30 or 60")
        if self.decimal not in (None, ".", ","):
            raise FileError.at("decimal", "must be a point or a comma")
