"""General nonlinear problems."""

import threading

import multisplit
import numpy as np
import pytest
from scipy import sparse  # type: ignore[import-untyped]


def cubic(matrix, q):
    return lambda z: matrix @ z + q + z**3, lambda z: matrix + sparse.diags(3 * z**2)


def test_every_form_of_the_jacobian_gives_the_answer_of_phi(chain, threads):
    F, jacobian = cubic(*chain)
    expected = multisplit.solve(*chain, phi="z^3", upper=1.2).z
    forms = [
        jacobian,
        lambda z: jacobian(z).toarray(),
        lambda z: jacobian(z).tocoo(),
        chain[0],
        None,
    ]
    for form in forms:
        solution = multisplit.solve_nonlinear(F, form, np.zeros(50), upper=1.2, threads=threads)
        assert solution.converged and 0 < solution.iterations < solution.evaluations
        assert np.allclose(solution.z, expected, atol=1e-6)
        assert (solution.w == F(solution.z)).all()


def test_the_functions_run_on_the_callers_thread_and_may_decline(threads):
    seen = set()

    def F(z):
        seen.add(threading.get_ident())
        return np.log(z) + 5 if z[0] > 0 else None

    solution = multisplit.solve_nonlinear(F, lambda z: [1 / z], [9], threads=threads)
    assert np.allclose(solution.z, np.exp(-5)) and seen == {threading.get_ident()}


def test_a_kept_solver_survives_exceptions_and_takes_new_bounds(chain, threads):
    F, jacobian = cubic(*chain)
    solver = multisplit.NonlinearSolver(50, pattern=chain[0], threads=threads)
    start = np.ones(50)
    for f, derivative, error, words in [
        (lambda z: {"other": 0}["table"], jacobian, KeyError, "table"),
        (F, lambda z: {"other": 0}["slope"], KeyError, "slope"),
        (lambda z: z[1:], jacobian, ValueError, "49 values for 50"),
        (F, lambda z: np.eye(3), ValueError, "Jacobian has length 3"),
        (F, chain[0], TypeError, "must be a function"),
        (lambda z: solver.solve(F, None, z).z, None, RuntimeError, "in use"),
    ]:
        with pytest.raises(error, match=words):
            solver.solve(f, derivative, start)
    assert solver.solve(F, None, start, progress=lambda _: True).status == "stopped"
    solver.update(upper=0.5)
    solution = solver.solve(F, None, start)
    assert solution.converged and solution.z.max() == 0.5


def test_the_check_names_the_worst_entry(chain):
    F, jacobian = cubic(*chain)
    z = np.linspace(-1, 2, 50)
    assert multisplit.check_jacobian(F, jacobian, z).error < 1e-6
    slip = sparse.coo_matrix(([0.5], ([7], [30])), shape=(50, 50))
    worst = multisplit.check_jacobian(F, lambda z: jacobian(z) + slip, z)
    assert (worst.row, worst.column, worst.given) == (7, 30, 0.5) and "row 7" in str(worst)
