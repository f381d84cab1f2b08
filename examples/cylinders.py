"""Two elastic cylinders are pressed together, in plane strain, on meshes that do not match.

It assembles the bodies with scikit-fem and couples them by mortar rows. It checks that those pass the
patch test, compares the pressure with Hertz's closed form, and draws the stress and both pressures.

    pip install . scikit-fem matplotlib
    python examples/cylinders.py cylinders.png
"""

import sys
from dataclasses import dataclass
from typing import Any

import multisplit
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import sparse
from skfem import Basis, ElementQuad1, ElementVector, MeshQuad
from skfem.models.elasticity import lame_parameters, linear_elasticity

Vector = NDArray[np.float64]

# In metres, pascals, and newtons for each metre of length.
LOAD, PATCH_PRESSURE = 1e6, 1e8
# The closed form is for half-spaces, and the mesh resolves the rim of the contact only so well.
ALLOWED_ERROR, ALLOWED_PATCH_ERROR = 0.02, 1e-5


@dataclass(frozen=True)
class Cylinder:
    radius: float
    young: float
    poisson: float
    cells: int
    # 1 if it lies above the point of contact, and -1 if below.
    side: int


STEEL = Cylinder(radius=0.03, young=210e9, poisson=0.3, cells=90, side=1)
ALUMINIUM = Cylinder(radius=0.05, young=70e9, poisson=0.33, cells=67, side=-1)
# Both are cut to this width, and as deep. By symmetry, the half with x > 0 is enough.
WIDTH = 0.02


class Body:
    """The part of a cylinder around the contact, where its mesh is finest. Or a block as large."""

    def __init__(self, cylinder: Cylinder, is_flat: bool) -> None:
        self.cylinder = cylinder
        self.x = WIDTH * np.sinh(4 * np.linspace(0, 1, cylinder.cells + 1)) / np.sinh(4)
        block = MeshQuad.init_tensor(self.x, self.x)
        x, depth = block.p
        height = (1 - is_flat) * (cylinder.radius - np.sqrt(cylinder.radius**2 - x**2))
        y = cylinder.side * (depth + height * (1 - depth / WIDTH))
        self.basis = Basis(MeshQuad(np.array([x, y]), block.t), ElementVector(ElementQuad1()))
        self.lame = lame_parameters(cylinder.young, cylinder.poisson)
        self.stiffness = linear_elasticity(*self.lame).assemble(self.basis)
        sideways, upward = self.basis.nodal_dofs
        self.axis, self.face = sideways[x == 0], upward[depth == 0]
        self.back, self.heights = upward[depth == depth.max()], height[depth == 0]


def shape_functions(nodes: Vector, points: Vector) -> Any:
    """With a row for each point."""
    return sparse.csr_array([np.interp(points, nodes, it) for it in np.eye(nodes.size)]).T


def mortar_weights(own: Vector, other: Vector) -> tuple[Any, Any]:
    """The integrals of the shape functions of one face times its own, and times the other's."""
    cuts = np.union1d(own, other)
    middles, lengths = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
    gauss = np.r_[middles - lengths / 12**0.5, middles + lengths / 12**0.5]
    tests = shape_functions(own, gauss).T * np.tile(lengths / 2, 2)
    return tests @ shape_functions(own, gauss), tests @ shape_functions(other, gauss)


def press(upper: Body, lower: Body, load: float) -> tuple[Vector, Vector, Vector]:
    """The displacements of both, and the pressure at the nodes of the upper face."""
    n = upper.basis.N
    matrix = sparse.block_diag([upper.stiffness, lower.stiffness], "csr")
    unknowns = sparse.eye_array(matrix.shape[0], format="csr")
    own, other = mortar_weights(upper.x, lower.x)
    # Near the contact both normals are vertical. The weighted gap must not be negative.
    b = own @ unknowns[upper.face] - other @ unknowns[n + lower.face]
    gap = own @ upper.heights + other @ lower.heights

    # Equal bounds hold an unknown. Only the contact carries the upper body.
    bound, q = np.full(matrix.shape[0], np.inf), np.zeros(matrix.shape[0])
    bound[np.r_[upper.axis, n + lower.axis, n + lower.back]] = 0
    q[upper.back] = load / WIDTH * own.sum(axis=1)
    solution = multisplit.solve(
        matrix,
        q,
        lower=-bound,
        upper=bound,
        constraints=(b, -gap, None),
        coordinates=np.c_[upper.basis.mesh.p, lower.basis.mesh.p].T,
    )
    if not solution.converged or solution.warning:
        sys.exit(solution.explanation or solution.warning)
    print(f"{q.size} unknowns and {gap.size} constraints: {solution.cycles} V-cycles")
    return solution.z[:n], solution.z[n:], solution.multipliers


def hertz_pressure(x: Vector) -> Vector:
    compliance = sum((1 - it.poisson**2) / it.young for it in (STEEL, ALUMINIUM))
    curvature = 1 / STEEL.radius + 1 / ALUMINIUM.radius
    half_width = np.sqrt(4 * LOAD * compliance / (np.pi * curvature))
    peak = 2 * LOAD / (np.pi * half_width)
    return np.asarray(peak * np.sqrt(np.maximum(1 - (x / half_width) ** 2, 0)))


def draw_stress(axes: Any, bodies: list[Body], displacements: list[Vector], reach: float) -> None:
    """The greatest shear stress, which peaks below both surfaces, in each deformed cell."""
    for body, moved in zip(bodies, displacements):
        mesh, gradient = body.basis.mesh, body.basis.interpolate(moved).grad.mean(axis=-1)
        strains = (gradient[0, 0] - gradient[1, 1], gradient[0, 1] + gradient[1, 0])
        stress = body.lame[1] * np.hypot(*strains).reshape(body.x.size - 1, -1) / 1e9
        x, y = 1e3 * (mesh.p + moved[body.basis.nodal_dofs]).reshape(2, body.x.size, -1)
        for side in (-1, 1):
            cells = axes.pcolormesh(side * x, y, stress, cmap="magma", vmin=0, vmax=0.3)
    axes.set(xlim=(-reach, reach), ylim=(-0.6 * reach, 0.6 * reach), aspect=1)
    axes.set(xlabel="x (mm)", ylabel="y (mm)")
    axes.figure.colorbar(cells, label="shear stress (GPa)")


def main() -> None:
    blocks = [Body(it, is_flat=True) for it in (STEEL, ALUMINIUM)]
    *_, pressure = press(blocks[0], blocks[1], PATCH_PRESSURE * WIDTH)
    patch_error = abs(pressure / PATCH_PRESSURE - 1).max()
    print(f"patch test: the pressure is uniform within {patch_error:.0e}")

    bodies = [Body(it, is_flat=False) for it in (STEEL, ALUMINIUM)]
    *displacements, pressure = press(bodies[0], bodies[1], LOAD / 2)
    x, exact = bodies[0].x, hertz_pressure(bodies[0].x)
    error = (np.gradient(x) * abs(pressure - exact)).sum() / (LOAD / 2)
    print(f"peak pressure {pressure[0]:.4g} Pa, closed form {exact[0]:.4g} Pa")
    print(f"the two differ by {error:.2%} of the load")

    half_width = x[exact > 0].max()
    near = x < 1.5 * half_width
    figure = Figure(figsize=(10, 3.4), dpi=90, layout="constrained")
    section, axes = figure.subplots(1, 2, width_ratios=(3, 2))
    draw_stress(section, bodies, displacements, 4e3 * half_width)
    axes.plot(1e3 * x[near], exact[near] / 1e9, label="Hertz")
    axes.plot(1e3 * x[near], pressure[near] / 1e9, ".", label="multisplit")
    axes.set(xlabel="x (mm)", ylabel="pressure (GPa)")
    axes.legend()
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "cylinders.png")
    if error > ALLOWED_ERROR or patch_error > ALLOWED_PATCH_ERROR:
        sys.exit("that is too much")


if __name__ == "__main__":
    main()
