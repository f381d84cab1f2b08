"""Hertz contact: a rigid cylinder is pressed into an elastic block, in plane strain.

It assembles the block with scikit-fem, checks the pressure against the closed form, and draws the
stress and both pressures.

    pip install . scikit-fem matplotlib
    python examples/hertz.py hertz.png
"""

import sys
from typing import Any

import multisplit
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from skfem import Basis, ElementQuad1, ElementVector, MeshQuad
from skfem.models.elasticity import lame_parameters, linear_elasticity

Vector = NDArray[np.float64]

# Steel, in metres and pascals.
YOUNG, POISSON = 210e9, 0.3
RADIUS, INDENTATION, DEPTH = 0.05, 4e-5, 0.02
CELLS = 120
# The closed form is for a half-space, and the mesh resolves the rim of the contact only so well.
ALLOWED_ERROR = 0.02


def graded_block() -> Any:
    """Finest where the cylinder touches, which is at the origin."""
    steps = np.sinh(4 * np.linspace(0, 1, CELLS + 1)) / np.sinh(4) * DEPTH
    return MeshQuad.init_tensor(np.concatenate([-steps[:0:-1], steps]), -steps[::-1])


def press() -> tuple[Any, Vector, Vector, Vector]:
    """The basis, the displacements, and along the top the places and forces of the nodes."""
    mesh = graded_block()
    basis = Basis(mesh, ElementVector(ElementQuad1()))
    stiffness = linear_elasticity(*lame_parameters(YOUNG, POISSON)).assemble(basis)
    x, y = mesh.p
    top = np.flatnonzero(y == 0)
    top = top[np.argsort(x[top])]
    pressed, clamped = basis.nodal_dofs[1, top], basis.nodal_dofs[:, y == y.min()]

    # Equal bounds clamp an unknown, so the matrix stays as it was assembled.
    lower, upper = np.full(basis.N, -np.inf), np.full(basis.N, np.inf)
    lower[clamped] = upper[clamped] = 0
    upper[pressed] = x[top] ** 2 / (2 * RADIUS) - INDENTATION
    solution = multisplit.solve(
        stiffness, np.zeros(basis.N), lower=lower, upper=upper, coordinates=mesh.p.T
    )
    if not solution.converged:
        sys.exit(f"the solve ended as {solution.status}")
    return basis, solution.z, x[top], -solution.w[pressed]


def draw_stress(axes: Any, basis: Any, displacements: Vector, reach: float) -> None:
    """The greatest shear stress, which peaks below the surface, in the middle of each cell."""
    gradient = basis.interpolate(displacements).grad.mean(axis=-1)
    shear_modulus = lame_parameters(YOUNG, POISSON)[1]
    strains = (gradient[0, 0] - gradient[1, 1], gradient[0, 1] + gradient[1, 0])
    x, y = 1e3 * basis.mesh.p[:, basis.mesh.t].mean(axis=1)
    bands = axes.tricontourf(x, y, shear_modulus * np.hypot(*strains) / 1e9, 14, cmap="magma")
    axes.set(xlim=(-reach, reach), ylim=(-reach, 0), xlabel="x (mm)", ylabel="y (mm)")
    axes.figure.colorbar(bands, label="shear stress (GPa)")


def hertz_pressure(x: Vector, load: float) -> Vector:
    half_width = np.sqrt(4 * load * RADIUS * (1 - POISSON**2) / (np.pi * YOUNG))
    peak = 2 * load / (np.pi * half_width)
    return np.asarray(peak * np.sqrt(np.maximum(1 - (x / half_width) ** 2, 0)))


def main() -> None:
    basis, displacements, x, forces = press()
    widths = np.gradient(x)
    pressure, exact = forces / widths, hertz_pressure(x, forces.sum())
    error = (widths * abs(pressure - exact)).sum() / forces.sum()
    print(f"peak pressure {pressure.max():.4g} Pa, closed form {exact.max():.4g} Pa")
    print(f"the two differ by {error:.2%} of the load")

    near = abs(x) < 1.5 * x[exact > 0].max()
    figure = Figure(figsize=(10, 2.8), dpi=90, layout="constrained")
    block, axes = figure.subplots(1, 2, width_ratios=(3, 2))
    draw_stress(block, basis, displacements, 3e3 * x[exact > 0].max())
    axes.plot(1e3 * x[near], exact[near] / 1e9, label="Hertz")
    axes.plot(1e3 * x[near], pressure[near] / 1e9, ".", label="multisplit")
    axes.set(xlabel="x (mm)", ylabel="pressure (GPa)")
    axes.legend()
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "hertz.png")
    if error > ALLOWED_ERROR:
        sys.exit("that is too much")


if __name__ == "__main__":
    main()
