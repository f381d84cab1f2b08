import tracemalloc

import multisplit
import numpy as np
import pytest
from scipy import sparse  # type: ignore[import-untyped]

FORMATS = ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"]


def test_the_solution_is_complementary(chain):
    matrix, q = chain
    upper = np.linspace(0.5, 2, 50)
    solution = multisplit.solve(matrix, q, lower=-1, upper=upper)
    z, w = solution.z, matrix @ solution.z + q
    assert solution.status == "converged"
    assert (z == -1).any() and (z == upper).any()
    np.testing.assert_allclose(solution.w, w, atol=1e-12)
    residual = np.linalg.norm(np.clip(w, z - upper, z + 1))
    assert residual == pytest.approx(solution.residual, abs=1e-12)
    assert residual <= solution.tolerance < 1e-6


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("kind", ["matrix", "array"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8])
def test_every_sparse_format_gives_the_same_answer(chain, name, kind, dtype):
    matrix, q = chain
    converted = getattr(sparse, f"{name}_{kind}")(matrix.astype(dtype))
    np.testing.assert_array_equal(multisplit.solve(converted, q).z, multisplit.solve(*chain).z)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda array: array.astype(np.int16),
        lambda array: array.astype(np.float32),
        lambda array: array.astype(">f8"),
        lambda array: np.repeat(array, 2, axis=0)[::2],
        lambda array: array[::-1].copy()[::-1],
        lambda array: np.frombuffer(b"x" + array.tobytes(), offset=1).reshape(array.shape),
        lambda array: array.reshape(50, -1),
        lambda array: sparse.coo_matrix(array).todense(),
        sparse.coo_matrix,
    ],
)
def test_dense_data_may_have_any_type_and_layout(chain, convert):
    matrix, q = chain
    solution = multisplit.solve(convert(matrix.toarray()), convert(q), upper=convert(abs(q)))
    np.testing.assert_array_equal(solution.z, multisplit.solve(*chain, upper=abs(q)).z)


def test_duplicates_are_added_up_without_touching_the_input():
    unsorted = sparse.csr_matrix(([-1.0, 1.0, 1.0, 4.0], [1, 0, 0, 1], [0, 3, 4]))
    q, start = np.array([-3.0, -4.0]), np.array([-7.0, 7.0])
    np.testing.assert_allclose(multisplit.solve(unsorted, q, start=start).z, [2, 1], atol=1e-6)
    assert unsorted.indices.tolist() == [1, 0, 0, 1]
    assert (q.tolist(), start.tolist()) == ([-3, -4], [-7, 7])
    overflowing = sparse.coo_matrix((np.array([100, 100], np.int8), ([0, 0], [0, 0])))
    assert multisplit.solve(overflowing, [-200]).z == pytest.approx([1])


@pytest.mark.parametrize("index_type", [np.int32, np.int64])
@pytest.mark.parametrize("name", ["csr", "csc"])
def test_compressed_matrices_are_not_copied_by_numpy(name, index_type):
    matrix, q = sparse.identity(20_000, format=name), np.ones(20_000)
    matrix.indptr = matrix.indptr.astype(index_type)
    matrix.indices = matrix.indices.astype(index_type)
    tracemalloc.start()
    multisplit.Solver(matrix, q)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20_000


def test_an_empty_problem_is_solved():
    assert multisplit.solve(np.zeros((0, 0)), []).z.shape == (0,)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"A": [[1, 2, 3], [4, 5, 6]]}, ValueError, "square"),
        ({"A": sparse.eye(2, 3)}, ValueError, "square"),
        ({"A": [[1, np.nan], [0, 1]]}, ValueError, "NaN in row 0"),
        ({"A": sparse.eye(2, dtype=complex)}, TypeError, "real"),
        ({"A": [[0, 1], [1, 1]], "method": "tmmgs"}, ValueError, "diagonal"),
        ({"q": [1j, 1]}, TypeError, "real"),
        ({"q": ["1", "2"]}, TypeError, "real"),
        ({"q": None}, TypeError, "None"),
        ({"q": [1, 2, 3]}, ValueError, "length 3"),
        ({"q": np.eye(2)}, ValueError, "vector"),
        ({"q": [1, np.inf]}, ValueError, "row 1"),
        ({"lower": 2, "upper": 1}, ValueError, "exceeds"),
        ({"start": [1]}, ValueError, "start"),
        ({"phi": "2z"}, ValueError, "phi"),
        ({"phi": 3}, TypeError, "phi"),
        ({"progress": True}, TypeError, "progress"),
        ({"method": "tmmsro"}, ValueError, "did you mean `tmmsor`"),
        ({"threads": -1}, ValueError, "threads"),
        ({"threads": 1.5}, TypeError, "threads"),
        ({"tol": np.nan}, ValueError, "tol"),
        ({"time_limit": -1}, ValueError, "time_limit"),
        ({"maxiter": 1}, TypeError, "maxiter"),
    ],
)
def test_bad_input_raises_an_ordinary_exception(change, error, words):
    with pytest.raises(error, match=words):
        multisplit.solve(**{"A": np.eye(2), "q": [-1, 1], **change})


def test_coordinates_and_modes_are_checked_and_change_no_answer():
    A, q = np.eye(4), -np.ones(4)
    assert list(multisplit.solve(A, q, coordinates=[[0, 0], [1, 0]]).z) == [1] * 4
    assert list(multisplit.solve(A, q, modes=np.zeros(4)).z) == [1] * 4
    with pytest.raises(ValueError, match="3 nodes"):
        multisplit.solve(A, q, coordinates=np.zeros((3, 2)))
    with pytest.raises(ValueError, match="a row for each of the 4 unknowns"):
        multisplit.solve(A, q, modes=np.ones((3, 4)))
    with pytest.raises(ValueError, match="NaN"):
        multisplit.solve(A, q, modes=[0, 1, np.nan, 3])
    with pytest.raises(ValueError, match="shape"):
        multisplit.solve(A, q, modes=np.ones((4, 1, 1)))
    with pytest.raises(ValueError, match="not both"):
        multisplit.solve(A, q, modes=np.ones(4), coordinates=np.ones(4))


def test_an_operator_without_entries_is_named(chain):
    operator = sparse.linalg.aslinearoperator(chain[0])
    with pytest.raises(TypeError, match="LinearOperator.*assemble"):
        multisplit.solve(operator, chain[1])
