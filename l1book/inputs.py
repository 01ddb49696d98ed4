"""Turn what people pass in into float64, or say why that cannot be done."""

from collections.abc import Collection, Sequence
from math import prod
from numbers import Real
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector = NDArray[np.float64]
# An array whose entries are stored, all of them or only those that are not zero.
Matrix: TypeAlias = NDArray[np.float64] | sparse.csr_array | sparse.csc_array
Seed: TypeAlias = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None

NUMERIC_KINDS = "biufcO"  # NumPy's codes: bool, int, unsigned, float, complex, Python object
COMPLEX_ADVICE = (
    "If x is real, stack the real and imaginary parts of A and of y as rows. A complex x can be "
    "split in the same way, but that changes the penalty from |x| to |Re x| + |Im x|, which does "
    "not make the two parts vanish together."
)
MAX_PIXELS = 16384**2  # of a signal or an image; one copy takes 2 GB, and a solve needs dozens


def number(value: object, name: str, above: float = 0, *, or_equal: bool = False) -> float:
    """Return a finite real number that lies above a bound."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, not {value!r}.")
    real = float(value)
    in_range = real >= above if or_equal else real > above
    if not (np.isfinite(real) and in_range):
        relation = "at least" if or_equal else "above"
        bound = f" and {relation} {above:g}" if above > -np.inf else ""
        raise ValueError(f"{name} must be finite{bound}, not {real:g}.")
    return real


def whole(value: object, name: str, least: int = 1) -> int:
    """Return an integer that is at least `least`."""
    real = number(value, name, least, or_equal=True)
    if not real.is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}.")
    return int(value) if isinstance(value, int | np.integer) else int(real)


def few_enough_pixels(shape: Sequence[int], name: str) -> None:
    """Refuse a signal or an image that could not be worked on in memory."""
    pixels = prod(shape)
    if pixels > MAX_PIXELS:
        raise ValueError(
            f"{name} asks for {pixels:,} pixels, and the limit is {MAX_PIXELS:,}. It gives the "
            "sides of the image, not the number of unknowns."
        )


def one_of(value: object, name: str, choices: Collection[object]) -> None:
    """Refuse a value that is not among the choices."""
    if value not in list(choices):  # as a list, since the value may not be hashable
        raise ValueError(f"Unknown {name} {value!r}. Choose from {', '.join(map(repr, choices))}.")


def real_array(value: object, name: str, *, finite: bool = True) -> Matrix:
    """Return a dense or sparse float64 array, which may share memory with `value`."""
    if sparse.issparse(value):
        array = _sparse_array(value)
        entries = array.data
    else:
        array = _dense_array(value, name)
        entries = array
    if np.iscomplexobj(entries):
        found = _locate(array, entries.imag != 0) if entries.imag.any() else "all of them real"
        raise TypeError(f"{name} has complex entries ({found}). {COMPLEX_ADVICE}")
    if finite and not np.isfinite(entries).all():
        found = _locate(array, ~np.isfinite(entries))
        raise ValueError(f"{name} has NaN or infinite entries ({found}). Remove or fill them.")
    return array


def _sparse_array(value: sparse.sparray | sparse.spmatrix) -> sparse.csr_array | sparse.csc_array:
    """Convert to double precision, and to a format with fast products."""
    value = value.astype(np.result_type(value.dtype, np.float64), copy=False)
    return sparse.csc_array(value) if value.format == "csc" else sparse.csr_array(value)


def _dense_array(value: object, name: str) -> np.ndarray:
    """Convert to double precision, with NaN in the place of masked entries."""
    try:
        array = np.asarray(value)
        if value is None:
            raise TypeError("it is None")  # NumPy would make it NaN
        if array.dtype.kind not in NUMERIC_KINDS:
            raise TypeError(f"its entries have the type {array.dtype}")
        array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of real numbers, but {error}.") from None
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        return np.where(value.mask, np.nan, array)
    return array


def _locate(array: Matrix, bad: NDArray[np.bool_]) -> str:
    """Say how many of the stored entries are bad, and where the first one is."""
    first = np.argwhere(np.atleast_1d(bad))[0]
    if not isinstance(array, np.ndarray):
        (position,) = first  # in the flat list of entries that a sparse array stores
        coordinates = np.array(array.tocoo().coords)
        first = coordinates[:, position]
    return f"{bad.sum()} in all, the first at index {first.tolist()}"


def vector(value: object, name: str, shape: tuple[int, ...] | None = None, axis: int = 0) -> Vector:
    """Return a flat float64 copy, with as many entries as a matrix of `shape` has on `axis`."""
    array = real_array(value, name)
    lengths = [length for length in array.shape if length != 1]
    flat = len(lengths) <= 1  # a single row or column will do
    if shape is not None and (not flat or np.prod(array.shape) != shape[axis]):
        part = "row" if axis == 0 else "column"
        raise ValueError(
            f"{name} has shape {array.shape} and A has shape {shape}. Pass a vector with one "
            f"entry for each {part} of A; flatten an image with .ravel()."
        )
    if not flat or 0 in array.shape:
        raise ValueError(f"{name} must be a non-empty vector, but has shape {array.shape}.")
    dense = array if isinstance(array, np.ndarray) else array.toarray()
    return dense.flatten()
