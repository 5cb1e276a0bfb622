"""Compiled damped Newton on dense matrices, for the specs in benches/families.

Each peer has the trace constraints, an analytic Jacobian and the vanishing equations dropped.
"""

import time
from collections.abc import Callable

import numpy as np
from numba import njit

# H, and the row, column and value of two entries of dH/dx for each unknown.
Built = tuple[np.ndarray, np.ndarray, np.ndarray]


@njit(fastmath=True)
def ring(x: np.ndarray) -> Built:
    h, at = np.zeros((10, 10), np.complex128), np.zeros((5, 2, 2), np.int64)
    slopes = np.zeros((5, 2), np.complex128)
    for j in range(10):
        h[j, (j + 1) % 10] = h[(j + 1) % 10, j] = 1 if j < 9 else 0.5
    for k in range(5):
        h[k, k], h[9 - k, 9 - k] = 1j * x[k], -1j * x[k]
        at[k, 0], at[k, 1], slopes[k, 0], slopes[k, 1] = k, 9 - k, 1j, -1j
    return h, at, slopes


@njit(fastmath=True)
def exponential(x: np.ndarray) -> Built:
    h, at = np.zeros((10, 10), np.complex128), np.zeros((5, 2, 2), np.int64)
    slopes = np.zeros((5, 2), np.complex128)
    for j in range(10):
        h[j, j] = 1j * (9 - 2 * j)
    for k in range(5):
        kappa = 10 * np.exp(-x[k])
        for side, j in enumerate((k, 8 - k)):
            h[j, j + 1] = h[j + 1, j] = kappa
            # H is symmetric, so one entry of each pair counts for both.
            at[k, side, 0], at[k, side, 1], slopes[k, side] = j, j + 1, -kappa * (2 if k < 4 else 1)
    return h, at, slopes


@njit(fastmath=True)
def dense(x: np.ndarray) -> Built:
    h, at = np.zeros((6, 6), np.complex128), np.zeros((5, 2, 2), np.int64)
    slopes = np.zeros((5, 2), np.complex128)
    for r in range(6):
        for c in range(6):
            h[r, c] = 0 if r == c else 1 / abs(r - c)
    for k in range(5):
        h[k, k] = x[k]
        h[5, 5] -= x[k]
        at[k, 0], at[k, 1], slopes[k, 0], slopes[k, 1] = k, 5, 1, -1
    return h, at, slopes


def rate(build: Callable[[np.ndarray], Built], low: float, high: float, real: bool, seconds: float) -> float:
    """Converged starts per second. A real family has only the even traces."""
    limit = (high - low) / 6 * (1 if real else 1.4)

    @njit(fastmath=True)
    def solve(x: np.ndarray) -> bool:
        residual, jacobian = np.empty(5, np.complex128), np.empty((5, 5), np.complex128)
        for _ in range(80):
            h, at, slopes = build(x)
            power, factor = h, h @ h if real else h
            for row in range(5):
                order = 2 * row + 2 if real else row + 2
                residual[row] = (power * h.T).sum()
                for k in range(5):
                    first = power[at[k, 0, 1], at[k, 0, 0]] * slopes[k, 0]
                    jacobian[row, k] = order * (first + power[at[k, 1, 1], at[k, 1, 0]] * slopes[k, 1])
                if row < 4:
                    power = power @ factor
            step = np.linalg.solve(jacobian, -residual)
            length = np.linalg.norm(step)
            x = x + (step.real + 0j if real else step) / max(1.0, length / limit)
            if length < 1e-9:
                return True
        return False

    rng = np.random.default_rng(1)

    def attempt() -> bool:
        try:
            return solve(rng.uniform(low, high, 5) + (0j if real else 1j * rng.uniform(low, high, 5)))
        except np.linalg.LinAlgError:
            return False

    attempt()
    converged, began = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - began) < seconds:
        converged += attempt()
    return converged / elapsed


FAMILIES = {
    "ring": (ring, -3.0, 3.0, True),
    "dense": (dense, -3.0, 3.0, False),
    "exponential": (exponential, 0.0, 2.0, True),
}
