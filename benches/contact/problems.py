"""Elastic blocks in contact with each other, and nearly incompressible ones, on tensor meshes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from math import prod
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial, legendre
from numpy.typing import NDArray
from scipy import sparse

Vector = NDArray[np.float64]
POISSON = 0.3
OVERLAP = 0.03


@dataclass(frozen=True)
class Problem:
    """The arguments of `multisplit.solve`."""

    matrix: Any
    q: Vector
    coordinates: Vector | None
    lower: Any = -np.inf
    upper: Any = np.inf
    constraints: tuple[Any, Any, Any] | None = None

    def as_one_matrix(self) -> "Problem":
        """[K -B'; B 0], for constraints that have a low side only."""
        assert self.constraints
        b, low, _ = self.constraints
        matrix = sparse.bmat([[self.matrix, -b.T], [b, None]], "csr")
        lower = np.r_[np.full(self.q.size, -np.inf), np.zeros(low.size)]
        return Problem(matrix, np.r_[self.q, -low], self.coordinates, lower)


@dataclass(frozen=True)
class Line:
    """Lagrange elements on equal cells of [0, length]. Those of degree 0 are constants."""

    cells: int
    length: float
    degree: int = 1

    def nodes(self) -> Vector:
        return np.linspace(0, self.length, self.cells * self.degree + 1)

    def at(self, x: Vector, derivative: int = 0) -> Any:
        """The shape functions or their derivatives, with a row for each point."""
        width, knots = self.length / self.cells, np.linspace(0, 1, self.degree + 1)
        cell = np.minimum((x / width).astype(int), self.cells - 1)
        one, t = Polynomial([1]), Polynomial([0, 1])
        shapes = (prod(((t - b) / (a - b) for b in knots if b != a), start=one) for a in knots)
        values = np.array([it.deriv(derivative)(x / width - cell) for it in shapes])
        values[abs(values) < 1e-13] = 0
        columns = cell * max(self.degree, 1) + np.arange(knots.size)[:, None]
        rows = np.broadcast_to(np.arange(x.size), columns.shape)
        size = self.nodes().size if self.degree else self.cells
        entries = (values.ravel() / width**derivative, (rows.ravel(), columns.ravel()))
        return sparse.csr_matrix(entries, (x.size, size))

    def gram(self, other: "Line", derivatives: tuple[int, int] = (0, 0)) -> Any:
        """The exact integrals of its shape functions times those of another mesh."""
        ends = [np.linspace(0, it.length, it.cells + 1) for it in (self, other)]
        cuts = np.unique(np.concatenate(ends).round(12))
        points, weights = legendre.leggauss(3)
        x = (cuts[:-1, None] + np.outer(np.diff(cuts), points + 1) / 2).ravel()
        measure = sparse.diags(np.outer(np.diff(cuts), weights).ravel() / 2)
        return pruned(self.at(x, derivatives[0]).T @ measure @ other.at(x, derivatives[1]))


def pruned(matrix: Any) -> Any:
    """Without the entries that are zero but for rounding."""
    matrix = matrix.tocsr()
    matrix.data[abs(matrix.data) < 1e-10 * abs(matrix.data).max()] = 0
    matrix.eliminate_zeros()
    return matrix


def tensor(factors: Sequence[Any]) -> Any:
    """With the first axis fastest."""
    return reduce(lambda fast, slow: sparse.kron(slow, fast, "csr"), factors)


def places(axes: Sequence[Line]) -> Vector:
    grids = np.meshgrid(*[axis.nodes() for axis in reversed(axes)], indexing="ij")
    return np.column_stack([grid.ravel() for grid in reversed(grids)])


def gradients(axes: Sequence[Line], i: int, j: int) -> Any:
    """The integrals of the derivative along i times that along j."""
    return tensor([it.gram(it, (int(k == i), int(k == j))) for k, it in enumerate(axes)])


def stiffness(axes: Sequence[Line], width: int, poisson: float = POISSON) -> Any:
    """That of a solid with Young's modulus 1, or of diffusion if a node has one unknown."""
    laplacian = sum(gradients(axes, k, k) for k in range(len(axes)))
    if width == 1:
        return pruned(laplacian)
    shear = 0.5 / (1 + poisson)
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    matrix = sparse.csr_matrix((width * places(axes).shape[0],) * 2)
    for i, j in product(range(width), repeat=2):
        block = lame * gradients(axes, i, j) + shear * gradients(axes, j, i)
        position = sparse.csr_matrix(([1.0], ([i], [j])), (width, width))
        matrix += sparse.kron(pruned(block + shear * (i == j) * laplacian), position, "csr")
    return matrix


def paraboloid(x: Vector) -> Vector:
    return np.asarray(((x[:, :-1] - 0.5) ** 2).sum(axis=1) / 2)


def two_blocks(
    m: int,
    dimension: int,
    rows: str,
    *,
    contrast: float = 1.0,
    is_floating: bool = False,
    is_tied: bool = False,
    is_scalar: bool = False,
) -> Problem:
    """A block with a curved foot on another, whose base is clamped.

    The rows are "nodes", "segments" or "mortar". Except with the first, the upper mesh is a quarter
    finer. Its top is clamped too, unless it floats and its weight presses it down.
    """
    width, cells = 1 if is_scalar else dimension, (m, m if rows == "nodes" else m * 5 // 4)
    meshes = [[Line(n, 1.0)] * (dimension - 1) + [Line(n // 2, n // 2 / n)] for n in cells]
    below, above = map(places, meshes)
    level = below[:, -1].max()
    is_free = [below[:, -1] > 0, (above[:, -1] < above[:, -1].max()) | is_floating]
    free = [np.repeat(it, width) for it in is_free]
    blocks = [stiffness(mesh, width)[it][:, it] for mesh, it in zip(meshes, free)]
    matrix = sparse.block_diag([blocks[0], contrast * blocks[1]], "csr")

    fine = meshes[1][0]
    weights = [
        tensor([fine.gram(it[0]) if rows == "mortar" else it[0].at(fine.nodes())] * (dimension - 1))
        for it in meshes
    ]
    faces = [np.flatnonzero(below[:, -1] == level), np.flatnonzero(above[:, -1] == 0)]
    normals = [
        sparse.identity(it.size, format="csr")[width * face + width - 1][:, it]
        for face, it in zip(faces, free)
    ]
    b = pruned(sparse.hstack([-weights[0] @ normals[0], weights[1] @ normals[1]]))
    low = weights[1] @ ((0 if is_floating else OVERLAP) - paraboloid(above[faces[1]]))

    q = np.zeros(matrix.shape[0])
    if is_floating:
        q[blocks[0].shape[0] + width - 1 :: width] = 0.02 / cells[1] ** dimension
    above[:, -1] += level
    coordinates = np.r_[below[is_free[0]], above[is_free[1]]]
    return Problem(matrix, q, coordinates, constraints=(b, low, low if is_tied else None))


def with_rows(problem: Problem, combination: Any) -> Problem:
    """With nonnegative combinations of its constraints in their place."""
    assert problem.constraints
    b, low, _ = problem.constraints
    return replace(problem, constraints=((combination @ b).tocsr(), combination @ low, None))


def redundant(problem: Problem) -> Problem:
    """Each row twice, and the sums of neighbours too."""
    assert problem.constraints
    count = problem.constraints[1].size
    sums = sparse.diags([1.0, 1.0], [0, 1], (count - 1, count))
    return with_rows(problem, sparse.vstack([sparse.identity(count)] * 2 + [sums]))


def in_any_units(problem: Problem) -> Problem:
    assert problem.constraints
    exponents = np.random.default_rng(1).uniform(-6, 6, problem.constraints[1].size)
    return with_rows(problem, sparse.diags(10**exponents))


def punch(m: int, dimension: int, degree: int = 1, poisson: float = POISSON) -> Problem:
    """A rigid paraboloid on a clamped cube, which needs bounds only."""
    axes = [Line(m, 1.0, degree)] * dimension
    x = places(axes)
    free, upper = np.repeat(x[:, -1] > 0, dimension), np.full(x.shape, np.inf)
    upper[:, -1] = np.where(x[:, -1] == 1, paraboloid(x) - OVERLAP, np.inf)
    matrix = stiffness(axes, dimension, poisson)[free][:, free]
    return Problem(matrix, np.zeros(free.sum()), x[x[:, -1] > 0], upper=upper.ravel()[free])


def rubber(m: int, dimension: int, degree: int, poisson: float = 0.4999) -> Problem:
    """That punch with a pressure of one degree less. Degree 2 gives Taylor-Hood elements."""
    solid = punch(m, dimension, degree, poisson=0.0)
    displacement, pressure = Line(m, 1.0, degree), Line(m, 1.0, degree - 1)
    divergence = sum(
        sparse.kron(
            tensor([pressure.gram(displacement, (0, int(k == i))) for k in range(dimension)]),
            sparse.csr_matrix(np.eye(dimension)[[i]]),
            "csr",
        )
        for i in range(dimension)
    )
    b = pruned(divergence)[:, -solid.q.size :]
    compliance = (1 - 2 * poisson) / poisson * tensor([pressure.gram(pressure)] * dimension)
    matrix = sparse.bmat([[solid.matrix, -b.T], [b, compliance]], "csr")
    upper = np.r_[solid.upper, np.full(b.shape[0], np.inf)]
    return Problem(matrix, np.zeros(upper.size), solid.coordinates, upper=upper)
