"""A case, and its result, as DataFrames."""

from datetime import date

from solver.analysis.case_frames import Frames, case_frames
from solver.analysis.result_frames import MARKET_TIMEZONE, add_result, period_index
from solver.io.case_file import CaseSource, load_case
from solver.io.result_file import ResultSource, load_result


def to_frames(
    case: CaseSource,
    result: ResultSource | None = None,
    *,
    day: date | str | None = None,
    timezone: str = MARKET_TIMEZONE,
) -> Frames:
    """The case as DataFrames, by name, and with a result its prices, flows and fills. docs/library.md lists them.

    With the delivery `day`, periods get the times at which they start.
    """
    case = load_case(case)
    index = period_index(case, day, timezone)
    frames = case_frames(case)
    if result is not None:
        add_result(frames, case, load_result(result), index)
    if day is not None:
        for frame in frames.values():
            if frame.index.name != "start" and "period" in frame:
                frame.insert(list(frame).index("period") + 1, "start", index[frame["period"].to_numpy(int) - 1])
    return frames
