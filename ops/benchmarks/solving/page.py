"""The saved runs as Markdown tables, and their place in the performance page."""

from collections.abc import Iterable
from pathlib import Path

from ops.benchmarks.solving import targets, verdicts
from ops.benchmarks.solving.plot import gap_plot
from ops.benchmarks.solving.records import Saved
from ops.benchmarks.solving.verdicts import Row
from solver.errors import InputError
from solver.io.text import read_bytes, write_bytes

START = "<!-- measured: written by `noonbell bench --page` -->"
END = "<!-- end of measured -->"
PLOT = "images/gap.svg"


def markdown(saved: Saved, plot: bool = False) -> str:
    if not saved.all_runs:
        return ""
    goals = ("Book", "Seeds", "Target", "Measured", "Range", "")
    parts = [
        _section(
            "Targets",
            "Each figure is that of the worst seed, or of the slowest real case.",
            goals,
            verdicts.table_rows(saved),
        ),
        f"![The proved gap against time, for each book and seed]({PLOT})" if plot else "",
        _section(
            "The first incumbent",
            "`noonbell solve --solution-limit 1`, on the worst seed.",
            goals,
            verdicts.first_rows(saved),
        ),
        _section(
            "Against an earlier version",
            "Target: no slower. The times are sums, and in brackets stands how many runs got there within their limit. "
            f"A ratio of up to {targets.SLOWER_BY_CHANCE:g} is within the noise of timing.",
            ("Book", "Timed", "Earlier", "Now", "Ratio", ""),
            verdicts.earlier_rows(saved),
        ),
        _section(
            "Threads",
            f"Target: the same gap {targets.THREADS_SPEED_UP:g} times sooner, with the very same incumbents.",
            ("Book", "Gap", "One thread", "More threads", "Times sooner", "Incumbents", ""),
            verdicts.thread_rows(saved),
        ),
        _section(
            "The time limit",
            f"Target: `solve` returns within {targets.OVERRUN_S:g} s or {targets.OVERRUN_SHARE:.0%} of its limit.",
            ("Book", "Runs that it ended", "The worst one's limit", "Its overrun", ""),
            verdicts.limit_rows(saved),
        ),
        _section(
            "Peers",
            f"Target: a verified result {targets.PEER_SPEED_UP:g} times sooner, like for like.",
            ("Peer", "Book", "To", "Its time", "Its welfare", "Our time", "Our welfare", "Times sooner", ""),
            verdicts.peer_rows(saved),
        ),
        _provenance(saved),
    ]
    return "\n\n".join(filter(None, parts))


def split_page(path: Path) -> tuple[str, str]:
    """The page's own text, before and after the measured part."""
    before, _, rest = read_bytes(path).decode(errors="surrogateescape").partition(START)
    _, end, after = rest.partition(END)
    if not end:
        raise InputError.at(str(path), f"needs the line {START} and, below it, {END}")
    return before, after


def write_page(saved: Saved, path: Path) -> None:
    if not saved.all_runs:
        raise InputError.at(str(path), "is left as it is: there is no run of the solver to write into it")
    before, after = split_page(path)
    plot = gap_plot(saved)
    if plot:
        (path.parent / PLOT).parent.mkdir(exist_ok=True)
        write_bytes(path.parent / PLOT, plot.encode())
    text = f"{before}{START}\n\n{markdown(saved, bool(plot))}\n\n{END}{after}"
    write_bytes(path, text.encode(errors="surrogateescape"))


def _provenance(saved: Saved) -> str:
    runs = saved.all_runs
    faults = verdicts.faults(saved)
    sittings = list(dict.fromkeys(run.sitting for run in runs))
    rows = [
        (f"`{one.command}`", one.day, f"{one.y_s:.1f} s{'' if one.y_measured else ', given'}", f"{one.load:.1f}")
        for one in sittings
    ]
    machines = "; ".join(dict.fromkeys(one.machine for one in sittings))
    checked = f"Results that passed the verifier: all {sum(run.first is not None for run in runs)}."
    if faults:
        checked = "**Faults:**\n\n" + "\n".join(f"- {fault}" for fault in faults)
    note = f"Machine: {machines}.\nNumerical fallbacks: {sum(run.fallbacks for run in runs)}. {checked}"
    return _section("Commands and machine", note, ("Command", "Day", "Y", "Load before"), rows)


def _section(title: str, note: str, headings: Row, rows: Iterable[Row]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in (headings, *rows)]
    if len(lines) == 1:
        return ""
    return "\n".join([f"## {title}", "", note, "", lines[0], "|---" * len(headings) + "|", *lines[1:]])
