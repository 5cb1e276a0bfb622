"""Every double eigenvalue of a dense A + zB, by FLINT's exact discriminant."""

import random
import time
from itertools import pairwise

import flint

Matrix = list[list[int]]


def pencil(size: int) -> tuple[Matrix, Matrix]:
    """A and B, with whole entries from -9 to 9."""
    rng = random.Random(size)
    a, b = ([[rng.randint(-9, 9) for _ in range(size)] for _ in range(size)] for _ in range(2))
    return a, b


def spec(a: Matrix, b: Matrix) -> str:
    rows = [[f"{x} + {y}*z" for x, y in zip(left, right, strict=True)] for left, right in zip(a, b, strict=True)]
    return f"[parameters]\nz = {{ re = [-2, 2], im = [-2, 2] }}\n[hamiltonian]\nmatrix = {rows}\n[target]\npartition = [2]\n"


def count(a: Matrix, b: Matrix) -> tuple[int, float]:
    """The roots of the discriminant inside the spec's bounds, and the seconds that finding them took."""
    began = time.perf_counter()
    degree = len(a) * (len(a) - 1)
    nodes = range(-degree // 2, degree // 2 + 1)
    row = [(flint.fmpz_mat(a) + flint.fmpz_mat(b) * z).charpoly().discriminant() for z in nodes]
    differences = []
    while row:
        differences.append(row[0])
        row = [right - left for left, right in pairwise(row)]
    polynomial = flint.fmpq_poly([0])
    for k in reversed(range(degree + 1)):
        polynomial = polynomial * flint.fmpq_poly([-nodes[k], 1]) / (k + 1) + differences[k]
    roots = [complex(root) for root, _ in polynomial.numer().complex_roots()]
    return sum(max(abs(z.real), abs(z.imag)) <= 2 for z in roots), time.perf_counter() - began
