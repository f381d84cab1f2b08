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
    sparse.save_npz("A_dia.npz", sparse.dia_array(dense))
    for height, width in ((1, 1), (3, 1), (1, 3), (3, 3)):
        blocks = sparse.bsr_array(dense, blocksize=(height, width))
        sparse.save_npz(f"A_bsr_{height}{width}.npz", blocks)
        blocks.data = np.asfortranarray(blocks.data)
        sparse.save_npz(f"A_bsr_{height}{width}_fortran.npz", blocks)
    others = {"n": 3, "title": "text", "cells": np.array([1, "a"], object), "C": dense * 1j}
    for compress in (False, True):
        forms = {"dense": dense, "sparse": sparse.csc_array(dense), "narrow": dense.astype("i1")}
        forms |= {"single": dense.astype("f4"), "nested": {"name": "a", "A": forms["sparse"]}}
        for name, form in forms.items():
            io.savemat(f"A_{name}_{compress}.mat", others | {"K": form}, do_compression=compress)
        io.savemat(
            f"q_{compress}.mat", others | {"K": dense, "f": dense[0]}, do_compression=compress
        )
    io.savemat("q_sparse.mat", {"f": sparse.csc_array(dense[:1].T)})
    io.hb_write("A.rua", sparse.csc_array(dense))
    io.hb_write("A.iua", sparse.csc_array(dense.astype(int)))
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
        io.loadmat("z.mat")["z"],
        np.loadtxt("z.csv"),
        np.loadtxt("z.txt.gz"),
    ):
        assert vector.tobytes() == expected.tobytes()
    # SciPy adds each entry of an array to zero, which loses the sign of -0.
    assert np.array_equal(io.mmread("z.mtx"), expected[:, None])
    for matrix in (
        io.mmread("A.mtx"),
        io.mmread("A.mtx.gz"),
        sparse.load_npz("A.npz"),
        io.loadmat("A.mat")["A"],
    ):
        entries = matrix.tocsr().tocoo()
        assert entries.data.tobytes() == expected[:-2].tobytes()
        assert np.array_equal(entries.col, (entries.row + 1) % entries.shape[0])


{"write": write, "check": check}[sys.argv[1]]()
