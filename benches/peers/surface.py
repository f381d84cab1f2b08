"""The minimal surface over the gallery's obstacle, with a clock on F and its Jacobian."""

import importlib
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

sparse: Any = importlib.import_module("scipy.sparse")
Vector = NDArray[np.float64]


class Surface:
    def __init__(self, m: int) -> None:
        self.spacing = 1 / (m + 1)
        wave = np.sin(3 * np.pi * self.spacing * np.arange(1, m + 1))
        self.obstacle: Vector = 0.2 * np.outer(wave, wave).ravel()
        self.seconds = 0.0
        # From the heights to the slopes of the triangles below the cells' diagonals, and above.
        near, far = sparse.eye(m + 1, m, -1), sparse.eye(m + 1, m)
        slope = (far - near) / self.spacing
        self.x = sparse.vstack([sparse.kron(near, slope), sparse.kron(far, slope)]).tocsr()
        self.y = sparse.vstack([sparse.kron(slope, near), sparse.kron(slope, far)]).tocsr()
        both = abs(self.x) + abs(self.y)
        self.pattern = (both.T @ both).tocsr().sorted_indices()

    @contextmanager
    def clock(self) -> Iterator[None]:
        start, before = time.perf_counter(), self.seconds
        yield
        self.seconds = before + time.perf_counter() - start

    def gradient(self, z: Vector) -> Vector:
        with self.clock():
            x, y = self.x @ z, self.y @ z
            weight = self.spacing**2 / 2 / np.sqrt(1 + x * x + y * y)
            return np.asarray(self.x.T @ (weight * x) + self.y.T @ (weight * y))

    def hessian(self, z: Vector) -> Any:
        with self.clock():
            x, y = self.x @ z, self.y @ z
            weight = self.spacing**2 / 2 / np.sqrt(1 + x * x + y * y) ** 3
            xx, xy, yy = (sparse.diags(weight * it) for it in (1 + y * y, -x * y, 1 + x * x))
            whole = self.x.T @ (xx @ self.x + xy @ self.y) + self.y.T @ (xy @ self.x + yy @ self.y)
            # SciPy drops the entries that are zero, which a finite-element code would keep.
            whole = (whole + 1j * self.pattern).tocsr().sorted_indices()
            return sparse.csr_matrix((whole.data.real.copy(), whole.indices, whole.indptr))
