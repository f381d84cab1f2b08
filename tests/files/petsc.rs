use multisplit::{Matrix, files};

use crate::support::*;

const EXPECTED: [[f64; 2]; 2] = [[4.0, -1.0], [0.0, 2.0]];

fn object(width: usize, integers: &[i64], values: &[f64]) -> Vec<u8> {
    let integers = integers.iter().flat_map(|it| it.to_be_bytes().into_iter().skip(8 - width));
    integers.chain(values.iter().flat_map(|value| value.to_be_bytes())).collect()
}

pub fn matrix_and_vector(width: usize) -> Vec<u8> {
    let matrix = object(width, &[1211216, 2, 2, 3, 2, 1, 0, 1, 1], &[4.0, -1.0, 2.0]);
    [matrix, object(width, &[1211218, 1, 7], &[]), object(width, &[1211214, 2], &[5.0, 6.0])]
        .concat()
}

#[test]
fn objects_are_chosen_by_their_kind_or_their_number() {
    for width in [4, 8] {
        let bytes = matrix_and_vector(width);
        assert_eq!(matrix(&bytes).unwrap(), EXPECTED);
        assert_eq!(vector(&bytes).unwrap(), [5.0, 6.0]);
        let file = saved([bytes, object(width, &[1211214, 2], &[7.0, 8.0])].concat());
        assert_refused(files::read_vector(&file), None, "`3` (2 × 1), `4` (2 × 1)");
        assert_eq!(files::read_vector(part(&file, "4")).unwrap(), [7.0, 8.0]);
    }
    assert_eq!(matrix(object(4, &[1211216, 2, 2, -1], EXPECTED.as_flattened())).unwrap(), EXPECTED);
}

#[test]
fn unusable_objects_are_refused() {
    for (bytes, cause) in [
        (object(4, &[1211216, 1, 1, 1, 1, 0], &[1.0, 2.0]), "complex"),
        (object(4, &[1211214, 2], &[1.0]), "single precision"),
        (object(4, &[1211214, 1 << 30], &[1.0]), "truncated"),
        (object(8, &[1211214, 1 << 40], &[]), "limit"),
        (object(4, &[1211214, -5], &[]), "negative"),
        (object(4, &[1211216, 1, 1, 1, 2, 0], &[1.0]), "offsets that rise"),
        (object(4, &[1211216, 1, 1, 1, 1, -1], &[1.0]), "index -1"),
        (object(4, &[1211216, 1, 1, 1, 1, 0], &[f64::NAN]), "NaN"),
    ] {
        assert_refused(matrix(bytes), None, cause);
    }
}

#[test]
#[ignore = "needs Debian's python3-petsc4py-real"]
fn petsc_reads_what_is_written_and_writes_what_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let matrix = Matrix::csr(2, &[0, 2, 3], &[0, 1, 1], &[4.0, -1.0, 2.0]);
    files::write_matrix(folder.path().join("A.petsc"), &matrix).unwrap();
    files::write_vector(folder.path().join("z.petsc"), &[1.0, 3.0]).unwrap();
    run_script("/usr/bin/python3", include_str!("petsc_side.py"), "", folder.path());
    for name in ["sparse", "blocks", "dense"] {
        let path = folder.path().join(name);
        assert_eq!(rows(&files::read_matrix(&path).unwrap()), EXPECTED, "{name}");
        assert_eq!(files::read_vector(&path).unwrap(), [1.0, 6.0], "{name}");
    }
}
