"""Quick ways to a checked case, for those that the platform has built itself."""

import msgspec

from solver import Case, InputError, Problem
from solver.io.case_file import CaseFile, validated


def read_sealed(content: bytes) -> Case:
    """We wrote it, so the search for repeated keys, which takes a third of the time, is spared."""
    return validated(msgspec.json.decode(content, type=CaseFile))


def case_problems(file: CaseFile) -> tuple[Problem, ...]:
    try:
        validated(file)
    except InputError as error:
        return error.problems
    return ()
