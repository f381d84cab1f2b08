"""Problems on which the choice of a method is easy to get wrong."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse  # type: ignore[import-untyped]

Vector = NDArray[np.float64]


@dataclass
class Problem:
    matrix: Any
    q: Vector | float
    lower: Vector | float = 0.0


def tensor(*factors: Any) -> Any:
    return reduce(lambda left, right: sparse.kron(left, right, format="csr"), factors)


def band(m: int, beside: float, on: float) -> Any:
    return sparse.diags([beside, on, beside], [-1, 0, 1], (m, m), dtype=float)


def difference(m: int) -> Any:
    """From m interior points to the m + 1 intervals around them."""
    return sparse.eye(m + 1, m) - sparse.eye(m + 1, m, k=-1)


def points(m: int, dimensions: int) -> Vector:
    """The interior points of the unit cube, a row for each coordinate."""
    return np.asarray((np.indices((m,) * dimensions).reshape(dimensions, -1) + 1.0) / (m + 1))


def waves(coordinates: Vector) -> Vector:
    return np.asarray(np.sin(3 * np.pi * coordinates).prod(axis=0))


def assemble(unknowns: NDArray[np.int64], matrices: Vector) -> Any:
    """Adds up element matrices, given the unknowns of each element."""
    rows, columns, values = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None], matrices)
    return sparse.csr_array((values.ravel(), (rows.ravel(), columns.ravel())))


def halfspace(m: int = 32) -> Problem:
    """A paraboloid pressed into an elastic half-space, by boundary elements. A is dense."""
    x, y = points(m, 2)
    distance = np.hypot(np.subtract.outer(x, x), np.subtract.outer(y, y)) * (m + 1)
    # The integral of 1 / r over the unit square around its centre is 4 asinh 1.
    np.fill_diagonal(distance, 1 / (4 * np.arcsinh(1)))
    return Problem(1 / (m + 1) / distance, (x - 0.5) ** 2 + (y - 0.5) ** 2 - 0.1)


def anisotropic3d(m: int = 49) -> Problem:
    """Trilinear elements for diffusion that is a thousand times weaker in two directions."""
    h = 1 / (m + 1)
    stiffness, mass = band(m, -1, 2) / h, band(m, 1, 4) * h / 6
    weak = tensor(mass, stiffness, mass) + tensor(mass, mass, stiffness)
    return Problem(tensor(stiffness, mass, mass) + weak / 1000, h**3, waves(points(m, 3)) / 5)


def checkerboard(m: int = 400) -> Problem:
    """Diffusion whose coefficient is 100 and 0.01 in turn, on 16 by 16 squares."""
    square = np.indices((m, m)).reshape(2, -1) * 16 // m
    resistance = np.where(square.sum(axis=0) % 2, 0.01, 100.0)
    one = sparse.eye(m)
    gradient = sparse.vstack([tensor(one, difference(m)), tensor(difference(m), one)])
    conductance = abs(gradient) @ np.ones(m * m) / (abs(gradient) @ resistance)
    matrix = gradient.T @ sparse.diags(conductance) @ gradient
    return Problem(matrix, (m + 1) ** -2.0, waves(points(m, 2)) / 5)


def morley(m: int = 110) -> Problem:
    """A clamped plate of Morley's triangles. The vertices come before the edges: a wide band."""
    h, vertices = 1 / m, (m + 1) ** 2
    place = np.indices((m + 1, m + 1)).reshape(2, -1).T
    corners = np.flatnonzero((place < m).all(axis=1))
    triangles = np.concatenate([corners[:, None] + [0, step, m + 2] for step in (1, m + 1)])
    ends = triangles[:, [[0, 1], [0, 2], [1, 2]]]
    _, edges, sharing = np.unique(ends @ [vertices, 1], return_inverse=True, return_counts=True)

    def stiffness(triangle: Vector) -> Vector:
        """The unknowns are the values at the vertices and the normal slopes at the midpoints."""
        conditions = [[1, x, y, x * x, x * y, y * y] for x, y in triangle]
        for start, end in triangle[[[0, 1], [0, 2], [1, 2]]]:
            (x, y), (t, s) = (start + end) / 2, (start - end) / np.linalg.norm(end - start)
            conditions.append([0, -s, t, -2 * x * s, x * t - y * s, 2 * y * t])
        quadratic = np.linalg.inv(conditions)[3:]
        return np.asarray(quadratic.T @ np.diag([4, 2, 4]) @ quadratic * h * h / 2)

    both = [stiffness(h * place[triangle]) for triangle in triangles[:: corners.size]]
    unknowns = np.hstack([triangles, vertices + edges.reshape(-1, 3)])
    matrix = assemble(unknowns, np.repeat(both, corners.size, axis=0))
    inner, slopes = (place % m > 0).all(axis=1), np.zeros((sharing == 2).sum())
    free = np.r_[inner, sharing == 2]
    floor = waves(place[inner].T / m) / 50 - 0.05
    load = np.full(floor.size, 1000 * h * h)
    return Problem(matrix[free][:, free], np.r_[load, slopes], np.r_[floor, slopes - np.inf])


def sprung(m: int = 110) -> Problem:
    """A square in plane strain, with a weak spring from each node to one more. Two rows are dense."""
    shear, lame = 1 / 2.6, 0.3 / 1.3 / 0.4
    moduli = np.diag([2 * shear, 2 * shear, shear]) + lame * np.outer([1, 1, 0], [1, 1, 0])
    element = np.zeros((8, 8))
    for x, y in product(0.5 + np.array([-1, 1]) / np.sqrt(12), repeat=2):
        dx, dy = np.kron([1 - y, y], [-1, 1]), np.kron([-1, 1], [1 - x, x])
        strain = np.kron(dx, [[1, 0], [0, 0], [0, 1]]) + np.kron(dy, [[0, 0], [0, 1], [1, 0]])
        element += strain.T @ moduli @ strain / 4
    first = np.arange((m + 1) ** 2).reshape(m + 1, -1)[:-1, :-1].reshape(-1, 1)
    unknowns = 2 * np.repeat(first + [0, 1, m + 1, m + 2], 2, axis=1) + np.tile([0, 1], 4)
    body = assemble(unknowns, element)[2 * (m + 1) :, 2 * (m + 1) :]
    body.data[abs(body.data) < 1e-13] = 0
    stretch = tensor(spokes(body.shape[0] // 2), sparse.eye(2))
    matrix = sparse.block_diag([body, sparse.eye(2)]) + stretch.T @ stretch / 1e5
    return Problem(matrix, -1e-4, -np.inf)


def spokes(count: int) -> Any:
    """The differences between each of `count` points and one more."""
    return sparse.hstack([sparse.eye(count), -np.ones((count, 1))])


def star(n: int = 48_000) -> Problem:
    """The Laplacian of a star, with a weak spring to the ground at each point."""
    matrix = spokes(n - 1).T @ spokes(n - 1) + sparse.eye(n) / 1e6
    return Problem(matrix, np.sin(np.arange(n)) - 0.01)


def cavitation(m: int = 96) -> Problem:
    """A journal bearing that conserves mass: a free pressure, and a bounded void fraction."""
    h, one = 1 / (m + 1), sparse.eye(m)
    at_faces, at_points = (1 + 0.6 * np.cos(2 * np.pi * h * np.arange(k, m + 1)) for k in (0.5, 1))
    step = difference(m)
    flow = tensor(one, step.T @ sparse.diags(at_faces**3) @ step)
    flow += tensor(step.T @ step, sparse.diags(at_points**3))
    upwind = tensor(one, h * step.T @ sparse.diags(at_faces) @ sparse.eye(m + 1, m, k=-1))
    source = np.tile(h * np.diff(at_faces), m) - flow @ np.full(m * m, 0.001)
    matrix, zero = sparse.bmat([[flow, upwind], [sparse.eye(m * m), None]]), np.zeros(m * m)
    return Problem(matrix, np.r_[source, zero], np.r_[zero - np.inf, zero])


def components(m: int = 36) -> Problem:
    """A cube with 2,000 constraints on pairs of points, beside 150,000 rows of the identity."""
    line, constraints, loose = band(m, -1, 2), 2000, 150_000
    cube = sparse.kronsum(sparse.kronsum(line, line), line)
    first = np.arange(constraints) * (m**3 // constraints)
    pick = sparse.eye(m**3, format="csr")
    sums = pick[first] + pick[first + 1]
    matrix = sparse.block_diag([sparse.bmat([[cube, -sums.T], [sums, None]]), sparse.eye(loose)])
    q = np.r_[np.full(m**3, -((m + 1) ** -2.0)), np.full(constraints, -0.05), -np.ones(loose)]
    return Problem(matrix, q, -np.inf)


GENERATORS: list[Callable[..., Problem]] = [
    halfspace,
    anisotropic3d,
    checkerboard,
    morley,
    sprung,
    star,
    cavitation,
    components,
]
