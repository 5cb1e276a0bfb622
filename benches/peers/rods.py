"""Two coated silver rods on a 212 x 212 grid, and SciPy's way to their nearly defective pair.

A = -div(1/eps grad) acts on Hz, with an absorbing layer at the edge; lengths are in microns and the
eigenvalue is (omega/c)^2. The coatings have eps = 2.1 + p and 2.1 - p.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

SIDE, STEP, ABSORBER = 212, 0.01, 30
SILVER, SILICA = -20 + 0.5j, 2.1
EP_PARAMETER = 0.215564771552 - 0.480205294132j



def terms() -> tuple[sp.csc_matrix, sp.csc_matrix, sp.csc_matrix]:
    """The operator's fixed part, and the parts that each coating's 1/eps multiplies."""
    centres = (np.arange(SIDE) - (SIDE - 1) / 2) * STEP
    edges = (np.arange(SIDE + 1) - SIDE / 2) * STEP

    def unstretch(t: np.ndarray) -> sp.dia_matrix:
        depth = np.maximum(0, np.abs(t) / STEP - SIDE / 2 + ABSORBER) / ABSORBER
        return sp.diags(1 / (1 + 9j * depth**2))

    difference = sp.diags([1.0, -1.0], [0, -1], shape=(SIDE + 1, SIDE)) / STEP
    grad, div = unstretch(edges) @ difference, unstretch(centres) @ difference.T
    eye = sp.identity(SIDE)

    def material(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        off_axis = np.abs(np.abs(x) - 0.252)
        coating = (off_axis < 0.071) & (np.abs(y) < 0.251)
        core = (off_axis < 0.031) & (np.abs(y) < 0.211)
        return np.select([core, coating & (x < 0), coating], [1, 2, 3], 0).ravel()

    along_x = material(*np.meshgrid(edges, centres, indexing="ij"))
    along_y = material(*np.meshgrid(centres, edges, indexing="ij"))

    def part(k: int) -> sp.csc_matrix:
        x = sp.kron(div, eye) @ sp.diags(1.0 * (along_x == k)) @ sp.kron(grad, eye)
        y = sp.kron(eye, div) @ sp.diags(1.0 * (along_y == k)) @ sp.kron(eye, grad)
        return (x + y).tocsc()

    return part(0) + part(1) / SILVER, part(2), part(3)


def operator(p: complex) -> sp.csc_matrix:
    fixed, left, right = terms()
    return fixed + left / (SILICA + p) + right / (SILICA - p)


def reduce(a: sp.csc_matrix, near: complex) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal basis U of the pair nearest `near`, and U* A U."""
    shifted = (a - near * sp.identity(a.shape[0])).tocsc()
    lu = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
    u = np.random.default_rng(0).normal(size=(a.shape[0], 2)).astype(complex)
    for _ in range(200):
        u = np.linalg.qr(lu.solve(u))[0]
        s = u.conj().T @ (a @ u)
        if np.linalg.norm(a @ u - u @ s) < 1e-9:
            return u, s
    raise RuntimeError("the pair is not isolated")
