use std::path::Path;

use multisplit::Matrix;
use multisplit::files;

use crate::support::*;

fn run_python(task: &str, folder: &Path) {
    run_script("python3", include_str!("scipy_side.py"), task, folder);
}

#[test]
#[ignore = "needs Python with SciPy"]
fn what_scipy_and_numpy_write_is_read() {
    let folder = tempfile::tempdir().unwrap();
    run_python("write", folder.path());
    let expected = [[4.0, -1.0, 0.0], [0.0, 0.0, 2.0], [7.0, 0.0, 3.0]];
    let names = names_in(folder.path());
    for name in &names {
        let path = folder.path().join(name);
        if name.starts_with('A') {
            assert_eq!(rows(&files::read_matrix(path).unwrap()), expected, "{name}");
        } else {
            assert_eq!(files::read_vector(path).unwrap(), expected[0], "{name}");
        }
    }
    assert!(names.len() > 25);
}

#[test]
#[ignore = "needs Python with SciPy"]
fn scipy_and_numpy_read_the_bits_that_were_written() {
    let folder = tempfile::tempdir().unwrap();
    let mut values = awkward_numbers();
    let n = values.len();
    let (offsets, columns): (Vec<_>, Vec<_>) = ((0..=n).collect(), (1..n).chain([0]).collect());
    for name in ["A.mtx", "A.mtx.gz", "A.npz", "A.mat"] {
        let matrix = Matrix::csr(n, &offsets, &columns, &values);
        files::write_matrix(folder.path().join(name), &matrix).unwrap();
    }
    values.extend([f64::INFINITY, f64::NEG_INFINITY]);
    for name in ["z.mtx", "z.npy", "z.npz", "z.mat", "z.csv", "z.txt.gz"] {
        files::write_vector(folder.path().join(name), &values).unwrap();
    }
    let raw: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
    std::fs::write(folder.path().join("raw"), raw).unwrap();
    run_python("check", folder.path());
}
