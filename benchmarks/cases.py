"""The problems of the benchmark, and the one function that judges every answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import l1book as lb

Vector = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64] | sparse.csr_array


@dataclass(frozen=True)
class Case:
    """Minimise ‖Ax − y‖² + α‖x‖₁ to the relative gap `goal`."""

    title: str
    A: Matrix
    y: Vector
    alpha: float
    goal: float
    image_size: int | None
    nonnegative: bool = False  # whether x ≥ 0 is required

    def judge(self, x: Vector) -> float:
        """Return the duality gap relative to T(x). This calls no solver's code, not even ours."""
        residual = self.A @ x - self.y
        objective = residual @ residual + self.alpha * abs(x).sum()
        # The residual is a point of the dual problem once ‖2Aᵀr‖_∞ is at most α.
        # With x ≥ 0, only a pull upwards counts.
        pulls = -2 * (self.A.T @ residual)
        steepest = pulls.max() if self.nonnegative else abs(pulls).max()
        if self.nonnegative and x.min() < 0:
            return np.inf
        dual_point = residual * (self.alpha / max(self.alpha, steepest))
        dual_objective = -dual_point @ dual_point - 2 * dual_point @ self.y
        return float((objective - dual_objective) / objective)


def noisy_case(
    name: str,
    A: Matrix,
    truth: Vector,
    seed: int,
    *,
    noise: float,
    share: float,
    goal: float = 1e-8,
    image_size: int | None = None,
) -> Case:
    """Add relative noise to A·truth, and take α to be `share` times α_max."""
    y, _ = lb.add_noise(A @ truth, noise, seed=seed)
    alpha_max = 2 * abs(A.T @ y).max()
    title = f"{name}, noise {100 * noise:g}%, α = {share:.0e} α_max"
    return Case(title, A, y, share * alpha_max, goal, image_size)


def spikes(n: int, count: int, rng: np.random.Generator) -> Vector:
    """Return a vector of length n with `count` normal entries in random places."""
    x = np.zeros(n)
    x[rng.choice(n, count, replace=False)] = rng.standard_normal(count)
    return x


def paper(seed: int, noise: float, share: float) -> Case:
    """The paper's matrix and phantom."""
    A = lb.ct.parallel_beam(50, range(180), 70)
    truth = lb.ct.shepp_logan(50).ravel()
    return noisy_case("50 × 50", A, truth, seed, noise=noise, share=share, image_size=50)


def nonnegative(seed: int, noise: float, share: float) -> Case:
    """The paper's matrix and phantom, with x ≥ 0."""
    case = paper(seed, noise, share)
    return replace(case, title=f"{case.title}, x ≥ 0", nonnegative=True)


def shuffled(seed: int) -> Case:
    """The paper's matrix with its columns shuffled, so that no filter can be learnt from it."""
    order = np.random.default_rng(seed).permutation(50 * 50)
    A = lb.ct.parallel_beam(50, range(180), 70)[:, order].sorted_indices()
    truth = lb.ct.shepp_logan(50).ravel()[order]
    return noisy_case("50 × 50 shuffled", A, truth, seed, noise=0.1, share=1e-2)


def large(seed: int, angles: int) -> Case:
    """A finer image, seen from evenly spread angles."""
    A = lb.ct.parallel_beam(128, range(0, 180, 180 // angles), 181)
    truth = lb.ct.shepp_logan(128).ravel()
    name = f"128 × 128, {angles} angles"
    return noisy_case(name, A, truth, seed, noise=0.01, share=1e-3, goal=1e-6, image_size=128)


def gaussian(seed: int) -> Case:
    """50 spikes under a dense random matrix."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((1000, 5000))
    truth = spikes(5000, 50, rng)
    return noisy_case("Gaussian 1000 × 5000", A, truth, seed, noise=0.01, share=1e-2)


def deconvolution(seed: int) -> Case:
    """100 spikes under a Gaussian blur with a standard deviation of four samples."""
    offsets = np.arange(-20, 21)
    kernel = np.exp(-0.5 * (offsets / 4) ** 2)
    A = sparse.diags_array(kernel, offsets=offsets, shape=(4000, 4000), format="csr")
    truth = spikes(4000, 100, np.random.default_rng(seed))
    return noisy_case("Deconvolution, 4000", A, truth, seed, noise=0.01, share=1e-2)


def factor(rows: int, levels: int, rng: np.random.Generator) -> sparse.csr_array:
    """Return a matrix with a single 1 in each row, in column k with a chance ∝ k^−0.75."""
    frequencies = np.arange(1, levels + 1) ** -0.75
    chosen = rng.choice(levels, rows, p=frequencies / frequencies.sum())
    # scikit-learn refuses 64-bit indices.
    places = np.array([np.arange(rows), chosen], dtype=np.int32)
    return sparse.csr_array((np.ones(rows), places), shape=(rows, levels))


def onehot(seed: int) -> Case:
    """A regression on two categorical factors, in which a tenth of the levels have an effect."""
    rng = np.random.default_rng(seed)
    factors = [factor(100_000, levels, rng) for levels in (700, 9000)]
    A = sparse.hstack(factors, format="csr")
    truth = spikes(9700, 970, rng)
    return noisy_case("One-hot 100,000 × 9,700", A, truth, seed, noise=0.1, share=1e-2)


@dataclass(frozen=True)
class Family:
    """A case for each seed, with the seconds that one solve may take."""

    make: Callable[[int], Case]
    cap: float


# Each cap leaves the default method time to finish, and bounds the wait for those that do not.
CASES = {
    "noise10": Family(partial(paper, noise=0.1, share=1e-2), cap=10),
    "noise1": Family(partial(paper, noise=0.01, share=1e-3), cap=10),
    "noise0.1": Family(partial(paper, noise=0.001, share=1e-5), cap=20),
    "positive10": Family(partial(nonnegative, noise=0.1, share=1e-2), cap=10),
    "positive1": Family(partial(nonnegative, noise=0.01, share=1e-3), cap=10),
    "angles180": Family(partial(large, angles=180), cap=20),
    "angles45": Family(partial(large, angles=45), cap=40),
    "gaussian": Family(gaussian, cap=3),
    "deconvolution": Family(deconvolution, cap=3),
    "shuffled": Family(shuffled, cap=10),
    "onehot": Family(onehot, cap=3),
}
