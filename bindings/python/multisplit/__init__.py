"""A parallel solver for large sparse complementarity problems.

>>> import multisplit
>>> solution = multisplit.solve([[2, -1], [-1, 2]], [-2, 3])
>>> solution.status, solution.z
('converged', array([1., 0.]))
"""

from ._native import NonlinearSolver, Phi, Solver, check, check_jacobian, solve, solve_nonlinear
from ._native import __version__ as __version__
from ._results import Analysis, Discrepancy, Progress, Report, Solution

__all__ = [
    "Analysis",
    "Discrepancy",
    "NonlinearSolver",
    "Phi",
    "Progress",
    "Report",
    "Solution",
    "Solver",
    "check",
    "check_jacobian",
    "solve",
    "solve_nonlinear",
]
