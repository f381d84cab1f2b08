use multisplit::files;

use crate::numpy::csr;
use crate::support::*;

#[test]
fn huge_claims_are_refused() {
    let coordinate = |body| market("coordinate real general", body).into_bytes();
    let empty_coo = [("shape", &[1 << 30, 1][..]), ("row", &[]), ("col", &[]), ("data", &[])];
    for (bytes, line, cause) in [
        (coordinate("1000000000000 1000000000000 1\n1 1 1\n"), Some(2), "limit"),
        (coordinate("5 5 1000000000000\n1 1 1\n"), Some(2), "limit"),
        (coordinate("1000000000 1000000000 1\n1 1 1\n"), Some(2), "empty rows"),
        (coordinate("1000000000 1000000000 1000000000\n1 1 1\n"), Some(3), "truncated"),
        (market("array real general", "1000000 1000000\n1\n").into(), Some(2), "limit"),
        (market("array real symmetric", "40000 40000\n1\n").into(), Some(3), "truncated"),
        (npy("<f8", "(1000000000000,)", &[0; 8]), None, "limit"),
        (npy("<f8", "(1000000000,)", &[0; 8]), None, "truncated"),
        (npy("<f8", "(2000000000, 0)", &[]), None, ""),
        (b"\x93NUMPY\x02\0\xff\xff\xff\xff".into(), None, "limit"),
        (csr(&[1 << 40, 1], &[0], &[0, 0]), None, "limit"),
        (csr(&[1 << 30, 1], &[0], &[0, 0]), None, "offsets"),
        (npz("coo", &empty_coo), None, "empty rows"),
    ] {
        assert_refused(files::read_matrix(saved(&bytes)), line, cause);
        assert_refused(vector(&bytes), line, cause);
    }
    assert_refused(matrix("1000000000 1 1\n"), None, "empty rows");
    assert_refused(matrix("1e12 1 1\n"), Some(1), "limit");
}

#[test]
fn a_decompression_bomb_is_refused() {
    let comments = gzip(format!("%{}\n", " ".repeat(1022)).repeat(1024));
    let bomb = [gzip(market("array real general", "")), comments.repeat(1000)].concat();
    assert_refused(vector(bomb), None, "expands beyond the limit");
}

#[test]
fn a_truncated_gzip_file_is_refused() {
    let whole = gzip("1\n2\n3\n");
    assert_refused(vector(&whole[..whole.len() - 4]), None, "truncated");
}

#[test]
fn an_endless_line_is_refused() {
    let file = saved("1 ".repeat(100));
    file.as_file().set_len(600 << 20).unwrap();
    assert_refused(files::read_vector(file), None, "longer than the limit");
}

/// Runs itself and the huge claims again, in a process with 1 GiB of address space.
#[cfg(target_os = "linux")]
#[test]
fn a_memory_cap_gives_errors_and_no_abort() {
    if std::env::var_os("MULTISPLIT_TEST_CAPPED").is_some() {
        let file = saved(market("coordinate real general", "9 9 900000000\n1 1 1\n"));
        file.as_file().set_len(400 << 20).unwrap();
        return assert_refused(files::read_matrix(file), Some(2), "not enough memory");
    }
    let script = r#"ulimit -v 1048576 && exec "$0" huge_claims a_memory_cap"#;
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script]).arg(std::env::current_exe().unwrap());
    let output = shell.env("MULTISPLIT_TEST_CAPPED", "1").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 2 passed"), "{output:?}");
}
