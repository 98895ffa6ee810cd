"""A sparse LU factor that rounds alike on every processor.

SciPy's `splu` calls BLAS, which has other code for each kind of processor. HiGHS factors its simplex bases in plain
arithmetic, with pivoting, and as fast. So the matrix is given to it as the basis of a linear program.
"""

import math

import highspy
import numpy as np
from scipy import sparse

from solver.case import Floats
from solver.work import NumericalFailure

OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "simplex_scale_strategy": 0,
    "small_matrix_value": 1e-12,
    "large_matrix_value": math.inf,
}
MAGNITUDE_BITS = 30  # HiGHS drops values below 1e-14, so a right-hand side is magnified first


class Factor:
    def __init__(self, matrix: sparse.csc_matrix) -> None:
        """Raises `NumericalFailure` for a singular matrix."""
        self.size = size = matrix.shape[0]
        self._highs = highspy.Highs()
        for name, value in OPTIONS.items():
            self._highs.setOptionValue(name, value)
        zeros = np.zeros(size)
        self._highs.addRows(size, zeros, zeros, 0, [], [], [])
        self._highs.addCols(size, zeros, zeros, zeros, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        basis = highspy.HighsBasis()
        basis.col_status = [highspy.HighsBasisStatus.kBasic] * size
        basis.row_status = [highspy.HighsBasisStatus.kLower] * size
        basis.alien = False  # or HiGHS would factor it twice
        self._highs.setBasis(basis)
        status, self._columns = self._highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk or (self._columns < 0).any():
            raise NumericalFailure("a linear system is singular")

    def solve(self, right: Floats) -> Floats:
        shift = MAGNITUDE_BITS - math.frexp(np.abs(right).max())[1]
        solution = np.empty(self.size)
        solution[self._columns] = self._highs.getBasisSolve(np.ldexp(right, shift))[1]
        return np.asarray(np.ldexp(solution, -shift))
