use multisplit::files::{Decimal, MatrixFormat, ReadOptions};

use crate::support::*;

#[test]
fn vectors_as_people_and_programs_save_them() {
    for text in [
        "1.5\n-2\n30\n",
        "1.5 -2 30\n",
        "1.5,-2,30\n",
        "1.5, -2, 30,\n",
        "   1.5000000e+00  -2.0000000e+00   3.0000000e+01\n",
        "0.15D+01\n-2d0\n+30.\n",
        "# Größe\n% more\n1.5\n-2\n30\n",
        "q\n1.5\n-2\n30\n",
        "Load case 2, in kN\n\nq\n1.5\n-2\n30\n",
        "Table 1\n\"\"\nq\n1.5\n-2\n30\n",
        "2024 load report\n1.5\n-2\n30\n",
        ",0\n0,1.5\n1,-2\n2,30\n",
        "\"\",\"x\"\n\"1\",1.5\n\"2\",-2\n\"3\",30\n",
        "1 1.5\n2 -2\n3 30\n",
        "0,1,2\n1.5,-2,30\n",
        "a,b,c\n1.5,-2,30\n",
        "1,5\n-2\n30\n",
        "1,5;-2;30\n",
        "sep=;\nNr;Wert\n1;1,500\n2;-2\n;\n3;30\n",
        "1,\"1,5\"\n2,-2\n3,30\n",
        ",,\n,1.5,\n,-2,\n,30,\n",
    ] {
        for bytes in encodings(text) {
            assert_eq!(vector(bytes), Ok(vec![1.5, -2.0, 30.0]), "{text:?}");
        }
    }
    assert_eq!(vector("−1\u{a0}\n2\n\x1a").unwrap(), [-1.0, 2.0]);
}

#[test]
fn infinite_bounds_are_no_header() {
    let infinite = [f64::INFINITY, f64::NEG_INFINITY, f64::INFINITY];
    for text in ["inf\n-inf\n+Inf\n", "Infinity;-INFINITY;∞\n", "upper\nInf\n-Inf\nInf\n"] {
        assert_eq!(vector(text).unwrap(), infinite);
    }
}

#[test]
fn matrices_dense_and_as_triplets() {
    for text in [
        "4 -1.5\n0 3\n",
        "4,-1.5\n0,3\n",
        "4;-1,5\n0;3\n",
        "4 -1,5\n0 3\n",
        "Stiffness\nA,B\n4,-1.5\n0,3\n",
        ",0,1\n0,4,-1.5\n1,0,3\n",
        "0,1\n4,-1.5\n0,3\n",
        "1 4 -1.5\n2 0 3\n",
        "1 1 4\n1 2 -1.5\n2 2 1\n2 2 2\n",
        "0,0,4\n0,1,-1.5\n1,1,1\n1,1,2\n",
        "1.0e+00 1.0e+00 4\n1 2 -1.5\n2 2 3\n2 2 0\n",
        "row;col;value\n1;1;4\n1;2;-1,5\n2;2;3\n",
        "value,j,i\n4,1,1\n-1.5,2,1\n3,2,2\n",
        ",row,col,data\n0,0,0,4\n1,0,1,-1.5\n2,1,1,3\n",
    ] {
        for bytes in encodings(text) {
            assert_eq!(matrix(bytes), Ok(vec![vec![4.0, -1.5], vec![0.0, 3.0]]), "{text:?}");
        }
    }
    assert_eq!(matrix("4,1\n1,4\n").unwrap(), [[4.0, 1.0], [1.0, 4.0]]);
    assert_eq!(matrix("4 1 0\n1 4 1\n0 1 4\n").unwrap()[1], [1.0, 4.0, 1.0]);
    assert_eq!(matrix("4 0 0\n0 4 0\n0 0 4\n").unwrap()[1], [0.0, 4.0, 0.0]);
}

#[test]
fn a_table_that_is_both_dense_and_triplets_needs_the_format() {
    let text = "1 1 4\n2 2 5\n3 3 6\n";
    assert_refused(matrix(text), Some(1), "--matrix-format");
    assert_refused(matrix("0 0 4\n1 1 5\n2 2 6\n"), Some(1), "--matrix-format");
    assert_refused(matrix("1 1 4\n2 2 5\n"), Some(1), "--matrix-format");
    let read = |format: &str| {
        let options = ReadOptions::new().matrix_format(format.parse::<MatrixFormat>().unwrap());
        rows(&options.read_matrix(saved(text)).unwrap())
    };
    assert_eq!(read("dense")[1], [2.0, 2.0, 5.0]);
    assert_eq!(read("triplet")[1], [0.0, 5.0, 0.0]);
}

#[test]
fn a_comma_with_two_meanings_needs_the_decimal_mark() {
    for text in ["1,234\n", "1,234\n12,500\n", "7,5\n", "1,234 2,345\n"] {
        assert_refused(vector(text), Some(1), "ambiguous");
    }
    assert_refused(vector("1,5\n2,25\n"), Some(2), "ambiguous");
    let read = |decimal| ReadOptions::new().decimal(decimal).read_vector(saved("1,5\n2,25\n"));
    assert_eq!(read(Decimal::Comma).unwrap(), [1.5, 2.25]);
    assert_eq!(read(Decimal::Point).unwrap(), [5.0, 25.0]);
    assert_eq!(vector("i,q\n1,5\n2,25\n").unwrap(), [5.0, 25.0]);
    assert_eq!(vector("1,234\n0,5\n").unwrap(), [1.234, 0.5]);
}

#[test]
fn a_bad_cell_is_never_skipped() {
    for (text, line, cause) in [
        ("", 1, "no numbers"),
        ("title\n", 1, "not a number"),
        ("1.0x\n2\n", 1, "`1.0x`"),
        ("NaN\n2\n", 1, "NaN"),
        ("NA\n2\n", 1, "`NA`"),
        ("-\n2\n", 1, "`-`"),
        ("1\n#N/A\n2\n", 2, "`#N/A`"),
        ("#DIV/0!\n2\n", 1, "`#DIV/0!`"),
        ("1\n\"\"\n2\n", 2, "missing"),
        ("q\n\"\"\n2\n", 2, "missing"),
        ("i,q\n1,\n2,\n", 2, "missing"),
        ("about 1.5\n2\n", 1, "`about`"),
        ("1,,3\n", 1, "missing"),
        ("1\n2\nTotal 3\n", 3, "`Total`"),
        ("1;1.234,5\n2;3,5\n", 1, "thousands"),
        ("1;2.5\n2;3,5\n", 1, "has a point"),
        ("1 5\n3 6\n4 7\n", 1, "3 × 2"),
    ] {
        assert_refused(vector(text), Some(line), cause);
    }
    for (text, line, cause) in [
        ("1 2\n3\n", 2, "has 1 numbers"),
        ("i,j,a\n1,1,\n2,2,4\n1,2,3\n", 2, "missing"),
        ("1,,4\n2,2,4\n1,2,3\n", 1, "missing"),
        ("1,1,4,a\n2,2,b,c\n1,2,3,d\n", 2, "`b`"),
        ("x 2.5\n3 4\n", 1, "`x`"),
        ("5 6\n7 8\n9 9\n", 1, "square"),
        ("1 1 1\n2 2 1\n0 1 1\n1 2 1\n", 3, "not an index from 1"),
        ("2 2 3\n1 1 4\n1 2 1\n2 2 4\n", 1, "without its banner"),
    ] {
        assert_refused(matrix(text), Some(line), cause);
    }
}

#[test]
fn other_formats_are_named() {
    assert_refused(matrix("MATLAB 5.0 MAT-file"), None, ".mat file is truncated");
    assert_refused(matrix("MATLAB 7.3 MAT-file"), None, "'-v7'");
    assert_refused(matrix(b"\x89HDF\r\n"), None, "save_npz");
    assert_refused(matrix(b"\xd0\xcf\x11\xe0"), None, "as CSV");
    assert_refused(matrix([0, 0, 0, 0, 0, 0, 0xf0, 0x3f]), None, "binary");
}

#[test]
fn a_row_may_be_longer_than_a_block() {
    assert_eq!(vector("0.25,".repeat(200_000)).unwrap(), vec![0.25; 200_000]);
}

#[test]
fn a_vector_may_be_wrapped_as_fortran_does() {
    let wrapped = "   1.0000000000000000   2.5   3.0E-002\n   4.0   5.0   6.0\n   7.0\n";
    assert_eq!(vector(wrapped).unwrap(), [1.0, 2.5, 0.03, 4.0, 5.0, 6.0, 7.0]);
    assert_refused(vector("1 2 3\n4 5\n6\n"), Some(2), "has 2 numbers");
    assert_refused(vector("1 0.5\n2 0.7\n3\n"), Some(3), "has 1 numbers");
}

#[test]
fn columns_of_remarks_are_skipped() {
    for text in [
        "q,remark\n1.5,on the left wall\n2,\n-3,\"free, or nearly\"\n",
        "1.5,on the left wall\n2\n-3\n",
        "node;q;remark\n1;1,5;fixed\n2;2;\n3;-3;2nd try\n",
        "left\t1.5\nmiddle\t2\nright\t-3\n",
    ] {
        assert_eq!(vector(text).unwrap(), [1.5, 2.0, -3.0], "{text}");
    }
    let triplets = "row,col,value,remark\n1,1,4,spring\n2,2,5,\n2,1,-1,link\n";
    assert_eq!(matrix(triplets).unwrap(), [[4.0, 0.0], [-1.0, 5.0]]);
    assert_refused(vector("1,2,oops\n"), Some(1), "`oops`");
}
