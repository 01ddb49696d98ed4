"""The columns of A in a working set, and the count of the work done on them.

A matrix hands over a copy of the columns, and products with the copy cost only their share.
An operator has no columns to copy: each is fetched by a product with a unit vector.

Work is counted in operator applications. For a matrix, all other products and factorisations are
converted, at the rate of one application for as many multiplications as A has entries. An operator
has no known rate, so only its own products are counted.

Weak points: a sparse matrix is held a second time, sorted by columns. The budget needs the time
of a product with an operator, and has only a guess.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from l1book.inputs import Matrix, Vector
from l1book.operators import dense_columns
from l1book.penalties.box import Indices
from l1book.problem import Point, Problem

# The guess for an operator, in multiplications for each unknown. It is the order of magnitude
# of a few fast Fourier or wavelet transforms.
OPERATOR_ENTRIES_PER_COLUMN = 100


class Columns:
    """Access to the columns of a problem's A, whose typical length is `a`."""

    def __init__(self, problem: Problem, a: float) -> None:
        self.problem = problem
        self.a = a
        self.m = problem.A.shape[0]
        self.n = problem.A.shape[1]
        A: Any = problem.A
        self.A = A.tocsc() if sparse.issparse(A) else A  # for quick access to the columns
        self.matrix_free = isinstance(self.A, LinearOperator)
        if isinstance(self.A, LinearOperator):
            self.entries = self.n * min(self.m, OPERATOR_ENTRIES_PER_COLUMN)
        else:
            self.entries = self.A.size  # of a sparse matrix, only those that it stores

    def charge(self, applications: float) -> None:
        """Add to the run's count products with A, or with parts of it, that no `Point` has made."""
        self.problem.applications += applications

    def count(self, multiplications: float) -> None:
        """Add work other than products with A to the count, if there is a rate to convert it."""
        if not self.matrix_free:
            self.charge(multiplications / self.entries)

    def point(self, x: Vector) -> Point:
        """Return the `Point` x, which is to multiply with our copy of A.

        SciPy loops over the rows of a matrix stored by rows, which is slow if they are very short.
        """
        point = Point(self.problem, x)
        point.jacobian = self.A  # the matrix with which a Point multiplies
        return point

    def take(self, W: Indices) -> Matrix:
        """Return the columns W of A as a matrix."""
        if not self.matrix_free:
            return self.A if W.size == self.n else self.A[:, W]
        self.charge(W.size)
        return dense_columns(self.A, W)

    def restricted(self, W: Indices) -> LinearOperator:
        """Return the columns W of an operator, as an operator."""
        if W.size == self.n:
            return self.A
        return self.A @ aslinearoperator(sparse.eye_array(self.n, format="csc")[:, W])

    def gram(self, W: Indices) -> Vector:
        """Return the dense Gram matrix H = BᵀB of the columns B of A/a that are in W."""
        B = self.take(W)
        if isinstance(B, np.ndarray):
            H = B.T @ B
            self.count(B.size * W.size / 2)  # H is symmetric, and NumPy computes half of it
        else:
            H = (B.T @ B).toarray()
            entries_in_row = np.bincount(B.indices)
            self.count(int(np.sum(entries_in_row**2)))  # each pair in a row is multiplied
        return H / self.a / self.a

    def lengths(self) -> Vector:
        """Return the lengths of the columns of the matrix A/a."""
        A = self.A
        self.count(self.entries)
        if isinstance(A, np.ndarray):
            return np.sqrt(np.einsum("ij,ij->j", A, A)) / self.a
        # Sum the squares from the start of each column that is not empty to that of the next.
        filled = np.diff(A.indptr) > 0
        squares = np.zeros(self.n)
        squares[filled] = np.add.reduceat(A.data**2, A.indptr[:-1][filled])
        return np.sqrt(squares) / self.a
