use crate::support::*;

pub fn csr(shape: &[i64], offsets: &[i64], indices: &[i64]) -> Vec<u8> {
    npz("csr", &[("shape", shape), ("indptr", offsets), ("indices", indices), ("data", &[5, 7])])
}

#[test]
fn arrays_of_any_number_type() {
    assert_eq!(vector(npy(">f4", "(1, 1)", &1.5_f32.to_be_bytes())).unwrap(), [1.5]);
    assert_eq!(vector(npy("<f2", "(2L,)", &[0, 0xbe, 1, 0])).unwrap(), [-1.5, 1.0 / 16_777_216.0]);
    assert_eq!(matrix(npy("|i1", "(2, 2)", &[1, 255, 0, 4])).unwrap(), [[1.0, -1.0], [0.0, 4.0]]);
    assert_eq!(vector(gzip(npy_of(&[-3, 4]))).unwrap(), [-3.0, 4.0]);
}

#[test]
fn sparse_archives() {
    assert_eq!(matrix(csr(&[2, 2], &[0, 2, 2], &[1, 0])).unwrap(), [[7.0, 5.0], [0.0, 0.0]]);
    let coo =
        npz("coo", &[("shape", &[1, 2]), ("row", &[0, 0]), ("col", &[1, 1]), ("data", &[5, 7])]);
    assert_eq!(vector(coo).unwrap(), [0.0, 12.0]);
}

#[test]
fn unusable_arrays_are_refused() {
    let deep = format!("{}{}", "(".repeat(4000), ")".repeat(4000));
    for (bytes, cause) in [
        (npy("<c16", "(1,)", &[0; 16]), "complex"),
        (npy("|O", "()", b"pickle"), "pickled"),
        (npy("<U3", "(1,)", &[0; 12]), "item type"),
        (npy("<f8", "(1, 1, 1)", &[0; 8]), "3 dimensions"),
        (npy("<f8", "(2,)", &[0; 12]), "truncated"),
        (npy("<f8", "(1,)", &[0; 16]), "more data"),
        (npy("<f8", "(1,)", &f64::NAN.to_le_bytes()), "NaN"),
        (npy("<f8", "(-1,)", &[]), "malformed"),
        (npy("<f8", &deep, &[]), "malformed"),
        (csr(&[2, 2], &[0, 3, 2], &[1, 0]), "offsets that rise"),
        (csr(&[2, 2], &[], &[1, 0]), "offsets that rise"),
        (csr(&[2, 2], &[0, 1, 2], &[2, 0]), "not below the size"),
        (csr(&[2, 2], &[0, 1, 2], &[-1, 0]), "neither a size nor an index"),
        (csr(&[2, 2], &[0, 1, 2], &[0]), "number of indices"),
        (csr(&[2, 2], &[0, 1, 2], &[0, 1])[..100].to_vec(), "truncated"),
        (npz("dia", &[("shape", &[1, 1]), ("offsets", &[0]), ("data", &[1])]), "2 dimensions"),
        (npz("lil", &[("shape", &[1, 1]), ("data", &[1])]), "tocsr"),
    ] {
        assert_refused(matrix(bytes), None, cause);
    }
}
