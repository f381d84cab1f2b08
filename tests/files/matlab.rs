use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use multisplit::files;

use crate::support::*;

/// These files are big-endian, which nothing at hand writes.
fn element(kind: u32, data: &[u8]) -> Vec<u8> {
    let padding = if kind == 15 { 0 } else { data.len().next_multiple_of(8) - data.len() };
    [&kind.to_be_bytes(), &(data.len() as u32).to_be_bytes(), data, &vec![0; padding]].concat()
}

fn integers(values: &[u32]) -> Vec<u8> {
    element(5, &values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>())
}

fn array(name: &str, flags: u32, sizes: &[u32], body: &[u8]) -> Vec<u8> {
    let head = [integers(&[flags, 0]), integers(sizes), element(1, name.as_bytes())].concat();
    element(14, &[&head, body].concat())
}

/// Doubles that are stored as bytes, with spare room.
pub fn sparse(name: &str) -> Vec<u8> {
    let body = [integers(&[1, 0, 9]), integers(&[0, 1, 2]), element(2, &[5, 200, 0])];
    array(name, 5, &[2, 2], &body.concat())
}

fn compressed(pieces: &[&[u8]]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    pieces.iter().for_each(|piece| encoder.write_all(piece).unwrap());
    element(15, &encoder.finish().unwrap())
}

pub fn file(variables: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}\x01\0MI", "any text").into_bytes(), variables.concat()].concat()
}

#[test]
fn a_variable_is_chosen_by_its_name_or_its_shape() {
    let (q, n) =
        (array("q", 6, &[1, 2], &integers(&[3, 4])), array("n", 6, &[1, 1], &integers(&[2])));
    let one = file(&[n, compressed(&[&sparse("A")]), q]);
    assert_eq!(matrix(&one).unwrap(), [[0.0, 200.0], [5.0, 0.0]]);
    assert_eq!(vector(gzip(&one)).unwrap(), [3.0, 4.0]);
    let two = saved([one, sparse("B"), array("C", 6 | 1 << 11, &[2, 2], &[])].concat());
    assert_eq!(files::read_matrix(part(&two, "B")).unwrap().nnz(), 2);
    assert_eq!(files::read_vector(part(&two, "n")).unwrap(), [2.0]);
    assert_refused(files::read_matrix(&two), None, "`A` (2 × 2), `q` (1 × 2), `B` (2 × 2)");
    assert_refused(files::read_matrix(part(&two, "K")), None, "no `K`; it holds `n`");
    assert_refused(files::read_matrix(part(&two, "C")), None, "complex");
    let text = saved("1");
    assert_refused(files::read_vector(part(&text, "q")), None, "only .mat and PETSc");
}

#[test]
fn the_limits_hold() {
    let doubles = [&9_u32.to_be_bytes()[..], &(1_u32 << 30).to_be_bytes()].concat();
    let (head, zeros) = (array("q", 6, &[1 << 27, 1], &doubles), vec![0; 1 << 20]);
    let bomb = compressed(&[[&head[..]].as_slice(), &[&zeros[..]; 700]].concat());
    let empty = [integers(&[]), integers(&[0, 0]), integers(&[])].concat();
    for (variable, cause) in [
        (bomb, "expands beyond the limit"),
        (array("q", 6, &[1 << 30, 1], &integers(&[1])), "has 1 numbers"),
        (array("q", 5, &[1 << 30, 1], &empty), "empty rows"),
        (array("q", 5, &[2_100_000_000, 1], &empty), "limit"),
        (sparse("A")[..70].to_vec(), "truncated"),
    ] {
        assert_refused(vector(file(&[variable])), None, cause);
    }
}

#[test]
fn what_is_written_reads_back_under_the_name_of_its_file() {
    let (folder, values) = (tempfile::tempdir().unwrap(), awkward_numbers());
    for (file, name) in [("gap.mat", "gap"), ("run-1.mat", "z")] {
        let path = folder.path().join(file);
        files::write_vector(&path, &values).unwrap();
        assert_eq!(bits(&files::read_vector(part(&path, name)).unwrap()), bits(&values));
        assert_refused(files::write_vector(part(&path, "w"), &values), None, "as a whole");
    }
}

#[test]
#[ignore = "needs MULTISPLIT_DATA and SciPy"]
fn the_quadratic_programs_are_read_as_scipy_reads_them() {
    const SCRIPT: &str = "import sys, pathlib; from scipy import io, sparse
for path in pathlib.Path(sys.argv[1]).glob('*.mat'):
    for name, value in io.loadmat(path).items():
        if name[0] != '_': sparse.save_npz(f'{path.name}:{name}.npz', sparse.csr_array(value, dtype=float))";
    let data =
        std::fs::canonicalize(std::env::var_os("MULTISPLIT_DATA").unwrap()).unwrap().join("qp");
    let folder = tempfile::tempdir().unwrap();
    run_script("python3", SCRIPT, data.to_str().unwrap(), folder.path());
    let names = names_in(folder.path());
    for name in &names {
        let ours = files::read_matrix(data.join(name.trim_end_matches(".npz"))).unwrap();
        assert!(ours == files::read_matrix(folder.path().join(name)).unwrap(), "{name}");
    }
    assert!(names.len() >= 24 * 6);
}
