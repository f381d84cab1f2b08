use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use multisplit::files::{self, Decimal, ReadOptions};

use crate::support::*;

const GENERAL: &str = "coordinate real general";

#[test]
fn every_format_field_and_symmetry() {
    for (kind, body, expected) in [
        (GENERAL, "2 2 3\n2 1 -1.5\n1 2 2e1\n2 1 1\n", [[0.0, 20.0], [-0.5, 0.0]]),
        ("coordinate integer symmetric", "2 2 2\n1 1 4\n2 1 -1\n", [[4.0, -1.0], [-1.0, 0.0]]),
        ("coordinate real symmetric", "2 2 1\n1 2 3\n", [[0.0, 3.0], [3.0, 0.0]]),
        ("coordinate real skew-symmetric", "2 2 1\n2 1 3\n", [[0.0, -3.0], [3.0, 0.0]]),
        ("coordinate pattern general", "2 2 2\n1 2\n2 2\n", [[0.0, 1.0], [0.0, 1.0]]),
        ("array real general", "2 2\n1\n2\n3\n4\n", [[1.0, 3.0], [2.0, 4.0]]),
        ("array integer symmetric", "2 2\n1\n2\n3\n", [[1.0, 2.0], [2.0, 3.0]]),
        ("array real skew-symmetric", "2 2\n5\n", [[0.0, -5.0], [5.0, 0.0]]),
    ] {
        assert_eq!(matrix(market(kind, body)).unwrap(), expected, "{kind}");
    }
}

#[test]
fn stored_zeros_and_the_shape_are_kept() {
    let read = files::read_matrix(saved(market(GENERAL, "2 3 2\n1 3 0\n1 1 1\n"))).unwrap();
    assert_eq!((read.shape(), read.indices()), ((2, 3), &[0, 2][..]));
    assert!(matrix(market(GENERAL, "0 0 0\n")).unwrap().is_empty());
}

#[test]
fn vectors_as_rows_columns_and_coordinates() {
    for text in [
        market("array real general", "3 1\n1\n0\n-Infinity\n"),
        market("array real general", "1 3\n1\n0\n-inf\n"),
        market(GENERAL, "1 3 2\n1 3 -INF\n1 1 1\n"),
        "%%MatrixMarket vector coordinate real general\n3 3\n1 0.5\n3 -inf\n1 0.5\n".into(),
    ] {
        assert_eq!(vector(text).unwrap(), [1.0, 0.0, f64::NEG_INFINITY]);
    }
    assert_refused(vector(market(GENERAL, "2 2 0\n")), None, "2 × 2 matrix");
}

#[test]
fn files_as_editors_and_fortran_save_them() {
    let text = market(GENERAL, "% Größe\n2 2 3\n1 1 1.0D+00\n% next\n2 1 +0.25-100\n2.0 2e0 -.5\n");
    for bytes in encodings(&text).into_iter().chain([format!("My matrix\n{text}").into()]) {
        assert_eq!(matrix(bytes).unwrap(), [[1.0, 0.0], [0.25e-100, -0.5]]);
    }
    let commas = saved(market("array real general", "2 1\n1,5\n2.5\n"));
    assert_eq!(ReadOptions::new().decimal(Decimal::Comma).read_vector(commas).unwrap(), [1.5, 2.5]);
}

#[test]
fn mistakes_are_refused_with_line_and_cause() {
    for (kind, body, line, cause) in [
        (GENERAL, "2 2 2\n1 1 1\n0 1 1\n", 4, "0-based"),
        (GENERAL, "2 2 1\n1 3 1.000000\n", 3, "outside 1 to 2"),
        (GENERAL, "2 2 1\n1.5 1 1\n", 3, "not a whole number"),
        (GENERAL, "2 2 3\n1 1 1\n2 2 1\n", 4, "truncated: it has 2 of 3"),
        (GENERAL, "2 2 2\n1 1 1\n2 2", 4, "truncated"),
        (GENERAL, "2 2 2\n1 1\n2 2 1\n1 2 3\n", 3, "its value is missing"),
        (GENERAL, "% only a comment\n", 2, "truncated"),
        (GENERAL, "2 2 1\n1 1 1\n\n2 2 1\n", 5, "more entries"),
        (GENERAL, "2 2 1\n1 1 1 0\n", 3, "follows the entry"),
        (GENERAL, "2 2 1\n1 1 1,234\n", 3, "--decimal comma"),
        (GENERAL, "2 2 1\n1 1 nan\n", 3, "NaN"),
        (GENERAL, "2 2 1\n1 1 1.0x\n", 3, "`1.0x` is not a number"),
        (GENERAL, "2 -2 1\n", 2, "number of columns"),
        (GENERAL, "2 2\n", 2, "rows, columns, entries"),
        ("coordinate complex general", "1 1 0\n", 1, "complex"),
        ("coordinate real", "1 1 0\n", 1, "symmetry is missing"),
        ("coordinate real symmetric", "2 3 0\n", 2, "square"),
        ("coordinate real symmetric", "2 2 2\n1 2 1\n2 1 1\n", 2, "both (2, 1) and (1, 2)"),
    ] {
        assert_refused(matrix(market(kind, body)), Some(line), cause);
    }
}

#[test]
fn a_damaged_banner_is_no_comment() {
    for banner in ["%%Matrix Market matrix array real general", "%%MatrixMarket\u{a0}matrix"] {
        assert_refused(matrix(format!("{banner}\n1 1\n2 2\n")), Some(1), "banner");
    }
}

#[test]
fn indices_of_any_length() {
    let columns = (0..8).map(|digits| 98_765_432 / 10_u32.pow(digits)).rev();
    let lines: String =
        columns.clone().map(|column| format!("000000001 {column} 1.000\n")).collect();
    let read = files::read_matrix(saved(market(GENERAL, &format!("1 99999999 8\n{lines}"))));
    assert!(read.unwrap().indices().iter().map(|index| index + 1).eq(columns));
}

#[test]
fn a_large_file_reads_the_same_on_any_thread_count() {
    const COUNT: usize = 120_000;
    let mut rng = fastrand::Rng::with_seed(4);
    let mut text = market(GENERAL, &format!("{}16384 50 {COUNT}\n", "% long\n".repeat(50_000)));
    let mut expected = BTreeMap::new();
    for _ in 0..COUNT {
        let (row, column, value) = (rng.u32(..16_384), rng.u32(..50), rng.f64());
        write!(text, "{} {} {value}\r\n", row + 1, column + 1).unwrap();
        *expected.entry((row, column)).or_insert(0.0) += value;
    }
    let (file, too_long) = (saved(&text), saved(text.clone() + "1 1 1\nx\n"));
    for threads in [1, 2, 5, usize::MAX] {
        let options = ReadOptions::new().threads(threads);
        let read = options.read_matrix(&file).unwrap();
        assert!(read.iter().map(|(&value, at)| (at, value)).eq(expected.clone()));
        assert_refused(options.read_matrix(&too_long), Some(50_003 + COUNT), "more entries");
    }
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = names_in(folder).into_iter().map(|name| folder.join(name));
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[test]
#[ignore = "needs MULTISPLIT_DATA"]
fn the_cases_of_fast_matrix_market() {
    let folder = PathBuf::from(std::env::var_os("MULTISPLIT_DATA").unwrap()).join("matrix-market");
    let (mut read, mut refused, mut expanded) = (0, 0, 0);
    for path in files_under(&folder) {
        let name = path.file_name().unwrap().to_str().unwrap();
        let text = std::fs::read_to_string(&path).unwrap_or_default();
        let result = files::read_matrix(&path);
        if name.starts_with("invalid") {
            assert!(result.unwrap_err().line().is_some(), "{name}");
            assert!(files::read_vector(&path).unwrap_err().line().is_some(), "{name}");
            refused += 1;
        } else if text.contains(" complex ") {
            assert_refused(result, Some(1), "complex");
        } else if name.contains(".mtx") {
            let matrix = rows(&result.unwrap());
            read += 1;
            let general = path.with_file_name(name.replace(".mtx", "_general.mtx"));
            if general.exists() {
                assert_eq!(matrix, rows(&files::read_matrix(general).unwrap()), "{name}");
                expanded += 1;
            }
            if name.contains("eye3") || name == "windows_newlines.mtx" {
                assert_eq!(matrix, rows(&Sparse::eye(3)), "{name}");
            } else if name.contains("nist_ex1") {
                assert_eq!(matrix[3], [0.0, 250.5, 0.0, -280.0, 33.32], "{name}");
            } else if name.starts_with("vector") {
                assert_eq!(files::read_vector(&path).unwrap(), [101.0, 202.0, 0.0, 404.0]);
            }
        }
    }
    assert!(read > 40 && refused > 30 && expanded == 6, "{read}, {refused}, {expanded}");
}
