"""Quick ways to a checked case, for those that the platform has built itself."""

from solver import Case, InputError, Problem
from solver.io.case_file import CaseFile, decode_case, validated


def read_sealed(content: bytes) -> Case:
    """We wrote it, so the search for repeated keys is spared."""
    return decode_case(content, check_keys=False)


def case_problems(file: CaseFile) -> tuple[Problem, ...]:
    try:
        validated(file)
    except InputError as error:
        return error.problems
    return ()
