"""Check a case that is already typed, without writing and reading it again."""

from solver import InputError, Problem
from solver.files.case_file import CaseFile, _validated


def case_problems(file: CaseFile) -> tuple[Problem, ...]:
    try:
        _validated(file)
    except InputError as error:
        return error.problems
    return ()
