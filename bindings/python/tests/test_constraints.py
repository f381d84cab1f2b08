import pickle

import multisplit
import numpy as np
import pytest
from scipy import sparse  # type: ignore[import-untyped]


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_a_multiplier_has_the_sign_of_the_side_that_holds(form):
    for low, high, multiplier in [(5, None, 1), (None, 1, -1), ([0], [9], 0), (7, 7, 2)]:
        solver = multisplit.Solver(
            np.eye(2), [-1, -2], lower=-np.inf, constraints=(form([[1, 1]]), low, high)
        )
        solution = pickle.loads(pickle.dumps(solver.solve()))
        assert np.allclose(solution.z - multiplier, [1, 2]) and np.allclose(solution.w, 0)
        assert np.allclose(solution.multipliers, [multiplier])


def test_a_mesh_keeps_multigrid_through_updates_and_warm_starts():
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(40, 40))
    matrix, points = sparse.block_diag([sparse.kronsum(line, line)] * 2), sparse.identity(1600)
    b, q = sparse.hstack([points, -points], "csr"), np.repeat([2e-3, 0], 1600)
    solver = multisplit.Solver(matrix, q, lower=-np.inf)
    for rows in (b, b[::3]):
        solver.update(constraints=(rows, -0.1, None))
        z, multipliers = np.zeros(3200), np.zeros(rows.shape[0])
        report = solver.solve_into(z, multipliers=multipliers)
        assert [stage[0] for stage in report.stages] == ["augmented-lagrangian"]
        assert 0 < report.cycles <= 80 and np.isclose((rows @ z).min(), -0.1)
        assert np.allclose(matrix @ z + q, rows.T @ multipliers, atol=1e-9)
        assert solver.solve(start=z, start_multipliers=multipliers).iterations == 0
    solver.update(sides=(-1, None))
    assert not solver.solve().multipliers.any()


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.csc_array])
def test_gradients_follow_the_latest_constraints(form):
    solver = multisplit.Solver(np.eye(2), [-1, -2], lower=-np.inf, constraints=([1, 0], 0, 0))
    solver.update(constraints=(form([[1.0, 1.0]]), None, 1))
    solver.solve()
    gradient = solver.gradient([0, 1])
    assert np.allclose(np.r_[gradient.low, gradient.high], [0, 0.5])
    assert np.allclose(sparse.csr_array(gradient.B).toarray(), [[0.5, -1]])
    assert np.allclose(solver.gradient([0, 0, 1]).high, [0.5])


@pytest.mark.parametrize(
    ("constraints", "error", "words"),
    [
        (np.eye(2), TypeError, "a tuple"),
        ((np.eye(2), 0), TypeError, "a tuple"),
        ((np.ones((1, 3)), 0, 1), ValueError, "3 columns"),
        ((np.ones((1, 1, 2)), 0, 1), ValueError, "B must be a matrix"),
        (([1, np.nan], 0, 1), ValueError, "NaN"),
        (([1, 1], [0, 0], 1), ValueError, "low side"),
        (([1, 1], 2, 1), ValueError, "exceeds the high side"),
    ],
)
def test_bad_constraints_are_refused(constraints, error, words):
    with pytest.raises(error, match=words):
        multisplit.solve(np.eye(2), [-1, -2], constraints=constraints)


def test_a_contradiction_has_a_certificate():
    solution = multisplit.solve(
        np.eye(2), [0, 0], lower=-np.inf, constraints=([[1, 1], [2, 2]], [1, -np.inf], [np.inf, 1])
    )
    assert solution.cause == "infeasible" and solution.certificate is not None
    assert np.allclose(solution.certificate, [0, 0, 1, -0.5])


def test_a_solution_that_was_stored_without_multipliers_has_none():
    solution = multisplit.solve(np.eye(2), [-1, -2])
    del solution.__dict__["multipliers"]
    assert pickle.loads(pickle.dumps(solution)).multipliers.shape == (0,)
