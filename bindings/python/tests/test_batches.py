"""Many problems in one call."""

import multisplit
import numpy as np
import pytest


def test_stacked_problems_get_the_answers_of_solve_and_their_own_status(threads):
    rng = np.random.default_rng(3)
    factors, q, upper = rng.normal(size=(60, 9, 8)), rng.normal(size=(60, 8)), rng.random(8)
    A = factors.transpose(0, 2, 1) @ factors
    q[7, 2] = np.nan
    batch = multisplit.solve_batch(A, q, lower=-0.1, upper=upper, threads=threads)
    assert batch.status[7] == "error" and "row 2" in batch.explanation[7]
    assert np.isnan(batch.z[7]).all() and batch.converged.sum() == 59
    for k in np.flatnonzero(batch.converged):
        alone = multisplit.solve(A[k], q[k], lower=-0.1, upper=upper)
        assert np.allclose([batch.z[k], batch.w[k]], [alone.z, alone.w], atol=1e-5)
    with pytest.raises(ValueError, match=r"q must have shape \(60, 8\)"):
        multisplit.solve_batch(A, q[1:])


def test_listed_problems_may_differ_in_kind_and_size(chain):
    matrices, q = [chain[0], [[2]], [[1, -1], [-1, 1]]], [chain[1], [-4], [-1, 0]]
    batch = multisplit.solve_batch(matrices, q, upper=[np.inf, 1.5, np.inf])
    assert batch.cause == ["", "", "infeasible"] and batch.z[1] == [1.5]
    assert np.allclose(batch.z[0], multisplit.solve(*chain).z)
    assert np.allclose(multisplit.solve_batch([[[2]]], [[-4]], phi="2*z").z, 1)
    with pytest.raises(KeyError):
        multisplit.solve_batch([[[2]]], [[-4]], phi=lambda _: {"other": 0}["table"])
