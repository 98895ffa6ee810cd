"""What the solver should achieve on each book, in terms of the yardstick Y."""

from fnmatch import fnmatchcase
from typing import NamedTuple

from ops.benchmarks.solving.records import Kind


class Target(NamedTuple):
    books: str  # a profile, or a pattern for the names of real cases
    kind: Kind
    first_y: float | None = None
    gap_eur: float = 0.0
    within_y: float | None = None  # a search ends here, whether or not it has reached the gap
    peak_mb: float | None = None
    first_gap_share: float | None = None  # of the welfare
    first_times_cosmos: float | None = None
    command_times_cosmos: float | None = None  # both its time and its memory

    @property
    def is_real(self) -> bool:
        return self.books.startswith(("gme-", "omie-", "madani-"))

    @property
    def has_seeds(self) -> bool:
        return not self.is_real and self.books != "demo-*"

    @property
    def asks_for_proof(self) -> bool:
        """Otherwise the gap is enough, even while less curtailment is not ruled out."""
        return self.gap_eur <= 1

    @property
    def needs_cosmos(self) -> bool:
        return bool(self.first_times_cosmos or self.command_times_cosmos)

    def covers(self, book: str) -> bool:
        return fnmatchcase(book, self.books)


# These hold for every seed, and for each real case.
TARGETS = (
    Target("sdac", "search", first_y=1 / 2, gap_eur=1000, within_y=5, peak_mb=3000),
    Target("sdac-classic", "search", first_y=1 / 2, gap_eur=1000, within_y=5, peak_mb=3000),
    Target("cosmos", "search", first_y=1 / 40, gap_eur=1, within_y=2),
    Target("steps", "search", gap_eur=1, within_y=1),
    Target("small", "search", gap_eur=1, within_y=1),
    Target("flow-based", "search", first_y=1 / 20, gap_eur=100, within_y=2),
    Target("europe", "search", first_y=1 / 4, gap_eur=100_000, within_y=10, peak_mb=4000),
    Target("cosmos-x10", "first", command_times_cosmos=12),
    Target("italy", "first", first_times_cosmos=10),
    Target("scarcity", "search", first_y=1 / 8, gap_eur=10_000, within_y=5),
    Target("mixed", "first", first_times_cosmos=10),
    Target("gme-*", "proof", within_y=1 / 6),
    Target("omie-2025-06-21", "proof", within_y=1 / 6),
    Target("demo-*", "search", within_y=3),
    Target("madani-mic-3", "search", within_y=5),
    Target("madani-*", "search", gap_eur=1, within_y=1),
)

# These hold for every seed of `solve --solution-limit 1`.
FIRST_TARGETS = (
    Target("cosmos", "first", first_y=1 / 20, within_y=1 / 4, peak_mb=1000, first_gap_share=1e-6),
    Target("flow-based", "first", first_y=1 / 10, within_y=1 / 2, peak_mb=1000, first_gap_share=1e-6),
    Target("sdac", "first", first_y=1 / 2, within_y=1, peak_mb=3000),
    Target("sdac-classic", "first", first_y=1 / 2, within_y=1, peak_mb=3000),
)


def target_of(book: str) -> Target:
    """The first that covers it. A book without targets is searched for one Y."""
    return next((target for target in TARGETS if target.covers(book)), Target(book, "search", gap_eur=1, within_y=1))


# These must be no slower than in an earlier version. A single timing varies by about a tenth.
COMPARED = ("cosmos", "steps", "small", "cosmos-x10", "italy", "mixed", "gme-*", "omie-2025-06-21", "madani-*")
SLOWER_BY_CHANCE = 1.1
THREADS_BOOK = "europe"
THREADS_SPEED_UP = 1.5
OVERRUN_S = 1.0
OVERRUN_SHARE = 0.02
PEER_SPEED_UP = 10.0
PEER_WELFARE_EUR = 0.01
