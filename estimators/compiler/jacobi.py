"""Eigenvalues of a small symmetric matrix without branches, by a fixed number of Jacobi's sweeps.

See Golub and Van Loan, Matrix Computations, 8.5. It stands in for `numpy.linalg.eigh` in compiled code.
"""

import itertools

from estimators.compiler.elementary import copysign
from estimators.compiler.graph import ONE, ZERO, Node, compare, fma, select, sqrt

_SWEEPS = {1: 0, 2: 1, 3: 4, 4: 5}
_MOST_SWEEPS = 7
"""Convergence is quadratic. These reach rounding error, for up to eight rows."""


def eigh(matrix: list[list[Node]]) -> tuple[list[Node], list[list[Node]]]:
    """Eigenvalues in no order, and their vectors as columns. Only the lower triangle is read."""
    size = len(matrix)
    a = [[matrix[max(i, j)][min(i, j)] for j in range(size)] for i in range(size)]
    vectors = [[ONE if i == j else ZERO for j in range(size)] for i in range(size)]
    for _, (p, q) in itertools.product(
        range(_SWEEPS.get(size, _MOST_SWEEPS)), itertools.combinations(range(size), 2)
    ):
        ratio = (a[q][q] - a[p][p]) / (a[p][q] * 2)
        tangent = copysign(ONE / (abs(ratio) + sqrt(fma(ratio, ratio, 1))), ratio)
        tangent = select(compare("oeq", a[p][q], 0), 0, tangent)
        cosine = ONE / sqrt(fma(tangent, tangent, 1))
        sine = tangent * cosine
        a[p][p], a[q][q] = fma(-tangent, a[p][q], a[p][p]), fma(tangent, a[p][q], a[q][q])
        a[p][q] = a[q][p] = ZERO
        others = [k for k in range(size) if k not in (p, q)]
        for row in (*vectors, *(a[k] for k in others)):
            row[p], row[q] = fma(-sine, row[q], cosine * row[p]), fma(sine, row[p], cosine * row[q])
        for k in others:
            a[p][k], a[q][k] = a[k][p], a[k][q]
    return [a[k][k] for k in range(size)], vectors
