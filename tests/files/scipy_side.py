"""SciPy's half of the tests in scipy.rs. Works in the current folder."""

import sys

import numpy as np
from scipy import io, sparse  # type: ignore[import-untyped]


def write() -> None:
    dense = np.array([[4.0, -1.0, 0.0], [0.0, 0.0, 2.0], [7.0, 0.0, 3.0]])
    for kind in ("csr_matrix", "csc_matrix", "coo_matrix", "csr_array", "coo_array"):
        matrix = getattr(sparse, kind)(dense)
        sparse.save_npz(f"A_{kind}.npz", matrix)
        sparse.save_npz(f"A_{kind}_plain.npz", matrix.astype("f4"), compressed=False)
    for kind in ("csr", "csc"):
        full = sparse.coo_array(dense).asformat(kind)
        spare = {"data": np.r_[full.data, 9.0], "indices": np.r_[full.indices, -1]}
        np.savez(
            f"A_{kind}_spare.npz", format=kind.encode(), shape=(3, 3), indptr=full.indptr, **spare
        )
    for item in ("<f8", ">f8", "<f4", "<f2", "<i8", ">i2"):
        np.save(f"A_{item[1:]}_{ord(item[0])}.npy", dense.astype(item))
    np.save("A_fortran.npy", np.asfortranarray(dense))
    np.savez_compressed("A_dense.npz", dense)
    np.savetxt("A.txt.gz", dense, header="a comment")
    np.savetxt("A.csv", dense, delimiter=",", fmt="%g")
    entries = sparse.coo_array(dense)
    np.savetxt("A_triplets.txt", np.c_[entries.row, entries.col, entries.data])
    io.mmwrite("A_coordinate.mtx", entries)
    io.mmwrite("A_array.mtx", dense.astype(int))

    np.save("q.npy", dense[0])
    np.save("q_column.npy", dense[:1].T)
    np.savetxt("q.txt", dense[0])
    io.mmwrite("q.mtx", dense[:1].T)
    sparse.save_npz("q_row.npz", sparse.csr_array(dense[:1]))
    sparse.save_npz("q_coo.npz", sparse.coo_array(dense[0]))


def check() -> None:
    expected = np.fromfile("raw", "<f8")
    for vector in (
        np.load("z.npy"),
        np.load("z.npz")["arr_0"],
        np.loadtxt("z.csv"),
        np.loadtxt("z.txt.gz"),
    ):
        assert vector.tobytes() == expected.tobytes()
    # SciPy adds each entry of an array to zero, which loses the sign of -0.
    assert np.array_equal(io.mmread("z.mtx"), expected[:, None])
    for matrix in (io.mmread("A.mtx"), io.mmread("A.mtx.gz"), sparse.load_npz("A.npz")):
        entries = matrix.tocoo()
        assert entries.data.tobytes() == expected[:-2].tobytes()
        assert np.array_equal(entries.col, (entries.row + 1) % entries.shape[0])


{"write": write, "check": check}[sys.argv[1]]()
