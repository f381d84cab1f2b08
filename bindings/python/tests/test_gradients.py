"""Gradients of a loss."""

import pickle

import multisplit
import numpy as np
import pytest


@pytest.mark.parametrize("form", ["tocsr", "tocsc", "tocoo", "toarray"])
def test_they_agree_with_differences(chain, form, threads):
    matrix, q = chain
    matrix.data[4] = 0.0
    rng = np.random.default_rng(2)
    weights, q = rng.normal(size=50), q + rng.random(50)
    data = {"A": getattr(matrix, form)(), "q": q, "lower": np.zeros(50), "upper": np.ones(50)}
    solver = multisplit.Solver(**data, phi=np.tanh, threads=threads)
    solver.solve()
    gradient = pickle.loads(pickle.dumps(solver.gradient(weights)))
    change = matrix.copy()
    change.data = rng.normal(size=matrix.nnz)
    directions = {name: rng.normal(size=50) for name in data} | {"A": change.toarray()}
    for name, direction in directions.items():
        moved = [data | {name: data[name] + step * direction} for step in (1e-6, -1e-6)]
        ahead, behind = (multisplit.solve(**it, phi=np.tanh, rtol=1e-14).z for it in moved)
        found = getattr(gradient, name)
        found = found.toarray() if hasattr(found, "toarray") else found
        assert np.isclose((found * direction).sum(), weights @ (ahead - behind) / 2e-6, atol=1e-5)
    if form == "tocsr":
        assert (gradient.A.indices == matrix.indices).all()


def test_the_pattern_outlasts_the_callers_arrays(chain):
    matrix, q = chain
    matrix.data[4] = 0.0
    indices, offsets = matrix.indices.copy(), matrix.indptr.copy()
    solver = multisplit.Solver(matrix, q)
    matrix.indices[:], matrix.indptr[:] = 0, 0
    solver.solve()
    found = solver.gradient(np.ones(50)).A
    assert np.array_equal(found.indices, indices) and np.array_equal(found.indptr, offsets)


def test_there_is_none_before_a_solve(chain):
    with pytest.raises(ValueError, match="needs a solve"):
        multisplit.Solver(*chain).gradient(np.ones(50))
