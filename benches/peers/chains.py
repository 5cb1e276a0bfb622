#!/usr/bin/env python3
"""What a user would run instead of hep-search, timed on one core.

The job: from starts in [-3, 3], gain/loss profiles that put a PT chain of N equally coupled
cavities at an EP of order N. Every peer has the characteristic polynomial, an
analytic Jacobian and the vanishing equations dropped. Import and compile time is
not counted, and no peer proves anything.

    scipy     MINPACK's hybrid method on dense matrices: the usual script
    numba     damped Newton on dense matrices, compiled
    tuned     damped Newton written for this one family: real three-term recurrence,
              no allocation, compiled for this CPU
    homotopy  pypolsys, the all-solutions solver behind EasterEig

    chains.py scipy|numba|tuned|homotopy N [SECONDS]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import json
import sys
import time
from collections.abc import Callable

import numpy as np

Solver = Callable[[np.ndarray], tuple[np.ndarray, bool]]
Figures = dict[str, float]


def equations(gain: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Even coefficients of det(x - H) and their Jacobian (Faddeev-LeVerrier)."""
    half = n // 2
    h = np.zeros((n, n), np.complex128)
    for j in range(n - 1):
        h[j, j + 1] = h[j + 1, j] = 1
    for j in range(half):
        h[j, j] = 1j * gain[j]
        h[n - 1 - j, n - 1 - j] = -1j * gain[j]
    residual, jacobian = np.empty(half), np.empty((half, half))
    eye = np.eye(n).astype(np.complex128)
    m = eye.copy()
    for k in range(1, 2 * half + 1):
        if k % 2 == 0:
            diagonal = np.diag(m).imag
            jacobian[k // 2 - 1] = diagonal[:half] - diagonal[::-1][:half]
        m = h @ m
        coefficient = -np.trace(m) / k
        m += coefficient * eye
        if k % 2 == 0:
            residual[k // 2 - 1] = coefficient.real
    return residual, jacobian


def scipy_solver(n: int) -> Solver:
    from scipy.optimize import root

    def solve(start: np.ndarray) -> tuple[np.ndarray, bool]:
        found = root(equations, start, args=(n,), jac=True, method="hybr")
        return found.x, found.success and np.abs(found.fun).max() < 1e-6

    return solve


def numba_solver(n: int) -> Solver:
    from numba import njit

    compiled = njit(fastmath=True)(equations)

    @njit(fastmath=True)
    def solve(x: np.ndarray) -> tuple[np.ndarray, bool]:
        for _ in range(80):
            residual, jacobian = compiled(x, n)
            step = np.linalg.solve(jacobian, -residual)
            length = np.linalg.norm(step)
            x = x + step / max(1.0, length)
            if length < 1e-9:
                return x, True
        return x, False

    return solve


def multistart(solve: Solver, n: int, seconds: float) -> Figures:
    rng = np.random.default_rng(1)
    solve(rng.uniform(-3, 3, n // 2))
    designs: set[tuple[float, ...]] = set()
    converged, last_new = 0, 0.0
    began = time.perf_counter()
    while (elapsed := time.perf_counter() - began) < seconds:
        try:
            x, success = solve(rng.uniform(-3, 3, n // 2))
        except np.linalg.LinAlgError:
            continue
        if success:
            converged += 1
            key = tuple(np.round(x + 1.23e-5, 4))
            if key not in designs:
                designs.add(key)
                last_new = elapsed
    return {
        "converged_per_second": converged / elapsed,
        "designs": len(designs),
        "seconds_to_last_design": last_new,
    }


def tuned(n: int, seconds: float) -> Figures:
    from numba import njit

    half = n // 2

    @njit(fastmath=True, error_model="numpy")
    def run(starts: np.ndarray) -> np.ndarray:
        """Solves each row in place and says which converged."""
        done = np.zeros(len(starts), np.bool_)
        # minors[j, k]: coefficient k of the leading j x j minor, then its derivatives
        minors = np.zeros((n + 2, n + 2, half + 1))
        minors[1, 1, half] = 1
        system = np.empty((half, half + 1))
        for s in range(len(starts)):
            x = starts[s]
            for _ in range(40):
                for j in range(n):
                    owner = min(j, n - 1 - j)
                    sign = np.sign(n - 1 - 2 * j)
                    gain = sign * x[owner] if sign else 0.0
                    for k in range(1, j + 3):
                        for d in range(half + 1):
                            minors[j + 2, k, d] = (
                                minors[j + 1, k - 1, d] - gain * minors[j + 1, k, d] + minors[j, k, d]
                            )
                        if sign:
                            minors[j + 2, k, owner] -= sign * minors[j + 1, k, half]
                for r in range(half):
                    for d in range(half + 1):
                        system[r, d] = minors[n + 1, n - 1 - 2 * r, d]
                for c in range(half):
                    pivot = c
                    for r in range(c + 1, half):
                        if abs(system[r, c]) > abs(system[pivot, c]):
                            pivot = r
                    for d in range(half + 1):
                        system[c, d], system[pivot, d] = system[pivot, d], system[c, d]
                    for r in range(half):
                        if r != c:
                            factor = system[r, c] / system[c, c]
                            for d in range(half + 1):
                                system[r, d] -= factor * system[c, d]
                length = 0.0
                for r in range(half):
                    system[r, half] /= system[r, r]
                    length += system[r, half] ** 2
                length = np.sqrt(length)
                for r in range(half):
                    x[r] -= system[r, half] / max(1.0, length)
                if length < 1e-9:
                    done[s] = True
                    break
        return done

    rng = np.random.default_rng(1)
    run(rng.uniform(-3, 3, (1, half)))
    designs: set[tuple[float, ...]] = set()
    converged, elapsed, last_new = 0, 0.0, 0.0
    while elapsed < seconds:
        starts = rng.uniform(-3, 3, (200, half))
        began = time.perf_counter()
        done = run(starts)
        elapsed += time.perf_counter() - began
        converged += int(done.sum())
        found = set(map(tuple, np.round(starts[done] + 1.23e-5, 4)))
        if found - designs:
            designs |= found
            last_new = elapsed
    return {
        "converged_per_second": converged / elapsed,
        "designs": sum(max(map(abs, design)) <= 3 for design in designs),
        "seconds_to_last_design": last_new,
    }


def homotopy(n: int) -> Figures:
    import sympy as sp
    from pypolsys import polsys, utils

    x, gain = sp.Symbol("x"), sp.symbols(f"g1:{n // 2 + 1}")
    onsite = [sp.I * g for g in gain] + [0] * (n % 2) + [-sp.I * g for g in gain[::-1]]
    before, charpoly = 1, x - onsite[0]
    for value in onsite[1:]:
        before, charpoly = charpoly, sp.expand((x - value) * charpoly - before)
    system = [sp.Poly(c, *gain) for c in sp.Poly(charpoly, x).all_coeffs()[1:] if c != 0]
    began = time.perf_counter()
    polsys.init_poly(*utils.fromSympy(system))
    polsys.init_partition(*utils.make_h_part(len(gain)))
    polsys.solve(1e-9, 1e-14, 0.0)
    elapsed = time.perf_counter() - began
    real = [r.real for r in polsys.myroots[:-1].T if np.abs(r.imag).max() < 1e-4]
    designs = {tuple(np.round(r + 1.23e-4, 3)) for r in real}
    return {"designs": len(designs), "seconds_to_last_design": elapsed}


def measure(peer: str, n: int, seconds: float = 5.0) -> Figures:
    if peer == "homotopy":
        return homotopy(n)
    if peer == "tuned":
        return tuned(n, seconds)
    solver = {"scipy": scipy_solver, "numba": numba_solver}[peer]
    return multistart(solver(n), n, seconds)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    print(json.dumps(measure(sys.argv[1], int(sys.argv[2]), *map(float, sys.argv[3:]))))
