"""The forward map A: a dense or sparse matrix, an operator known by its products, or nonlinear."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from l1book.inputs import Matrix, Vector, real_array, vector

MAX_DIRECT = 12_000  # unknowns; AᵀA then takes 1.2 GB, and a direct solve three times that
GB_PER_FLOAT = 8e-9
ADJOINT_MARGIN = 1e-5  # wide enough for an operator that computes in single precision
ADJOINT_ROUNDING = 1e-11  # a smaller relative error is that of long sums in double precision
ADJOINT_PROBES = 6  # the estimate is then below a third of the error only once in 200 times
LENGTH_PROBES = 32  # the length of a column is then off by an eighth, in the mean
LANCZOS_VECTORS = 20  # as many as eigsh keeps, so a matrix this narrow is cheaper to write out
LANCZOS_TOL = 1e-3  # a step length needs no more digits of ‖A‖²
LANCZOS_MARGIN = 1.004  # Lanczos approaches the largest eigenvalue from below
ROUNDING_MARGIN = 1 + 1e-14  # keeps a norm that is exact but for rounding on the safe side
DIFFERENCE_STEP = 1e-6  # relative to x; a central difference then keeps about ten digits
KINK_MARGIN = 0.05  # leaves room for a few kinks, as in a map that is only Lipschitz
FLAT_MARGIN = 1e-12  # relative to the value, for a map so flat that the difference is rounding


class Operator(Protocol):
    """All that a method asks of a linear map: its shape, ``A @ x`` and ``A.T @ r``."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def T(self) -> "Operator": ...

    def __matmul__(self, x: Vector, /) -> Vector: ...


class MatrixFree(Protocol):
    """A linear map in the manner of SciPy's and PyLops' ``LinearOperator``."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def matvec(self, x: Vector, /) -> ArrayLike: ...

    def rmatvec(self, r: Vector, /) -> ArrayLike: ...


# What may be passed as A. `as_operator` makes an `Operator` of it.
OperatorLike: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix | MatrixFree | Operator
# A linear map known by its action, such as a preconditioner.
Map: TypeAlias = Callable[[Vector], Vector]


def dot(a: Vector, b: Vector) -> float:
    """Return ⟨a, b⟩ without BLAS, whose threads can make a short product ten times slower."""
    return float(np.einsum("i,i", a, b))


def norm(a: Vector) -> float:
    """Return ‖a‖₂, free of overflow and underflow in the squares."""
    return float(linalg.norm(a, check_finite=False))


def as_operator(A: OperatorLike) -> Matrix | LinearOperator:
    """Return A as a float64 array, a CSR or CSC array, or an operator with a tested adjoint."""
    if hasattr(A, "matvec"):  # and not rmatvec, whose absence gets a message of its own
        A = cast(MatrixFree, A)
        _test_adjoint(A)
        operator = LinearOperator(A.shape, matvec=A.matvec, rmatvec=A.rmatvec, dtype=float)
    else:
        operator = real_array(A, "A")
    if operator.ndim != 2 or 0 in operator.shape:
        raise ValueError(
            f"A must be a matrix with rows and columns, but has shape {operator.shape}."
        )
    return operator


def _test_adjoint(A: MatrixFree) -> None:
    """Refuse an operator unless ⟨Av, w⟩ = ⟨v, Aᵀw⟩ for random v and w."""
    rng = np.random.default_rng(0)
    v = rng.standard_normal(A.shape[1])
    w = rng.standard_normal(A.shape[0])
    Av = real_array(A.matvec(v), "The product of A with a test vector").flatten()
    try:
        Atw = real_array(A.rmatvec(w), "The product of Aᵀ with a test vector").flatten()
    except (NotImplementedError, AttributeError):
        raise TypeError("A has no adjoint. Give the operator an rmatvec that applies Aᵀ.") from None
    if abs(dot(Av, w) - dot(v, Atw)) > ADJOINT_MARGIN * (norm(Av) + norm(Atw)):
        raise ValueError(
            f"The adjoint of A is wrong: for random v and w, ⟨Av, w⟩ = {dot(Av, w):.8g} but "
            f"⟨v, Aᵀw⟩ = {dot(v, Atw):.8g}. Make rmatvec the exact transpose of matvec."
        )


def adjoint_error(A: Operator) -> float:
    """Estimate the length of a typical column of A − (Aᵀ)ᵀ, or return 0 if it is mere rounding.

    If E is that difference, ⟨Av, w⟩ − ⟨v, Aᵀw⟩ has the spread ‖E‖_F for Gaussian v and w.
    """
    if not isinstance(A, LinearOperator):
        return 0.0
    m, n = A.shape
    rng = np.random.default_rng(0)
    mismatches = np.zeros(ADJOINT_PROBES)
    for probe in range(ADJOINT_PROBES):
        v = rng.standard_normal(n)
        w = rng.standard_normal(m)
        mismatches[probe] = dot(A @ v, w) - dot(v, A.T @ w)
    error = norm(mismatches) / np.sqrt(ADJOINT_PROBES * n)
    return error if error > ADJOINT_ROUNDING * column_norm(A) else 0.0


def column_norm(A: Operator) -> float:
    """Estimate the root mean square of the lengths of the columns, from two products."""
    probes = np.random.default_rng(0).standard_normal((2, A.shape[1]))
    images = np.concatenate([A @ v for v in probes])
    return norm(images) / norm(probes.ravel())


def column_lengths(A: Operator) -> Vector:
    """Estimate the length of each column, as the spread of its products with random vectors."""
    rng = np.random.default_rng(0)
    lengths = np.zeros(A.shape[1])
    for _ in range(LENGTH_PROBES):
        lengths = np.hypot(lengths, A.T @ rng.standard_normal(A.shape[0]))
    return lengths / np.sqrt(LENGTH_PROBES)


def dense_columns(A: Operator, W: NDArray[np.intp]) -> Vector:
    """Return the columns W of A as a dense matrix. An operator gives each for one product."""
    if isinstance(A, np.ndarray):
        return A[:, W]
    if isinstance(A, sparse.csr_array | sparse.csc_array):
        return A[:, W].toarray()
    B = np.empty((A.shape[0], W.size))
    for place, j in enumerate(W):
        B[:, place] = A @ np.eye(1, A.shape[1], j)[0]
    return B


def spectral_norm(A: Operator) -> float:
    """Estimate ‖A‖ from above, to within half a percent."""
    n = A.shape[1]
    scale = column_norm(A)  # dividing by it keeps AᵀA from overflowing
    if scale == 0:
        return 0.0

    def scaled_product(v: Vector) -> Vector:
        Av = A @ v.ravel() / scale
        return A.T @ Av / scale

    AtA = LinearOperator((n, n), scaled_product, dtype=float)
    if n <= LANCZOS_VECTORS:
        largest = linalg.eigvalsh(AtA @ np.eye(n))[-1]
        return scale * float(np.sqrt(largest)) * ROUNDING_MARGIN
    start = np.random.default_rng(0).standard_normal(n)
    eigenvalues, _ = eigsh(AtA, 1, v0=start, tol=LANCZOS_TOL)
    return LANCZOS_MARGIN * scale * float(np.sqrt(eigenvalues[0]))


def gram_matrix(A: Operator) -> Vector:
    """Return AᵀA as a dense matrix."""
    n = A.shape[1]
    if n > MAX_DIRECT:
        gigabytes = GB_PER_FLOAT * n * n
        raise ValueError(
            f"inner='direct' needs a dense {n} × {n} matrix of {gigabytes:.1f} GB, and the "
            f"limit is {MAX_DIRECT} unknowns. Use inner='cg'."
        )
    if isinstance(A, np.ndarray):
        return A.T @ A
    if isinstance(A, sparse.sparray | sparse.spmatrix):
        return (A.T @ A).toarray()
    unit_vectors = (np.eye(1, n, k)[0] for k in range(n))
    return np.array([A.T @ (A @ e) for e in unit_vectors])


@dataclass(frozen=True)
class NonlinearMap:
    """A differentiable map from ℝⁿ to ℝᵐ, to stand in a `Problem` in the place of A.

    ``value(x)`` returns a vector, ``jacobian(x)`` a matrix or an operator, and `shape` is (m, n).

    >>> A = NonlinearMap(np.tanh, lambda x: np.diag(np.cosh(x) ** -2), shape=(2, 2))
    >>> A @ np.zeros(2)
    array([0., 0.])
    """

    value: Callable[[Vector], ArrayLike]
    jacobian: Callable[[Vector], OperatorLike]
    shape: tuple[int, int]

    def __matmul__(self, x: Vector) -> Vector:
        value = self.value(x.copy())
        if not np.isfinite(value).all():
            raise FloatingPointError("The value of the nonlinear map is NaN or infinite.")
        return vector(value, "The value of the map", self.shape)

    def linearised(self, x: Vector) -> Operator:
        """Return the Jacobian at x, checked like any other A."""
        jacobian = as_operator(self.jacobian(x.copy()))
        if jacobian.shape != tuple(self.shape):
            raise ValueError(f"The Jacobian has shape {jacobian.shape}; it must be {self.shape}.")
        return jacobian

    def verify(self, x: Vector) -> None:
        """Refuse a Jacobian that differs from a difference quotient near x."""
        h = DIFFERENCE_STEP * abs(x) * np.random.default_rng(0).standard_normal(x.size)
        claimed = self.linearised(x) @ h
        found = (self @ (x + h) - self @ (x - h)) / 2
        margin = KINK_MARGIN * norm(found) + FLAT_MARGIN * norm(self @ x)
        if norm(claimed - found) > margin:
            raise ValueError("jacobian(x) is not the derivative of value(x). Correct one of them.")
