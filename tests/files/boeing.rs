use crate::support::*;

/// Fields that touch, a scale factor, and exponents in three of Fortran's spellings.
pub const CARDS: &str = "
             5             1             1             2             1
RSA                        3             3             4             0
(4I1)           (8I2)           (1P,3D10.3)         (3F4.1)
F                          1             0
1345
 1 3 2 3
 4.000D+00-1.000-001 5.000E 01
    60.000
 1.0-2.0 3.0
";

#[test]
fn cards_are_read_by_their_formats() {
    let expected = [[4.0, 0.0, -0.1], [0.0, 50.0, 0.0], [-0.1, 0.0, 6.0]];
    for text in [CARDS.into(), CARDS.replace('\n', "\r\n"), CARDS.to_lowercase()] {
        assert_eq!(matrix(gzip(&text)).unwrap(), expected);
        assert_eq!(vector(&text).unwrap(), [1.0, -2.0, 3.0]);
    }
    assert_eq!(matrix(CARDS.replace("RSA", "RZA")).unwrap()[0][2], 0.1);
    assert_eq!(matrix(CARDS.replace("RSA", "RUA")).unwrap()[0][2], 0.0);
}

#[test]
fn a_rutherford_boeing_pattern_has_ones() {
    let text = "A pattern\n2 1 1 0\npua 2 2 3 0\n(40I2) (40I2)\n 1 3 4\n 1 2 2\n";
    assert_eq!(matrix(text).unwrap(), [[1.0, 0.0], [1.0, 1.0]]);
}

#[test]
fn faults_are_placed_on_their_lines() {
    for (from, to, line, cause) in [
        ("RSA", "CSA", 3, "complex"),
        ("RSA", "RSE", 3, "assembled"),
        ("RSA                        3", "RSA 9999999999", 3, "limit"),
        ("(8I2)", "(8Q2)", 4, "`(8Q2)`"),
        ("1345", "1435", 6, "offsets that rise"),
        (" 1 3 2 3", " 1 4 2 3", 7, "not below the size"),
        (" 1 3 2 3", " 0 3 2 3", 7, "count from 1"),
        (" 1 3 2 3", " 1 3 1 3", 3, "in both"),
        (" 1 3 2 3", " 1 3 2", 7, "must have 4"),
        ("60.000", "    60", 9, "no point"),
        ("    60.000\n 1.0-2.0 3.0\n", "", 8, "truncated"),
    ] {
        assert_refused(matrix(CARDS.replace(from, to)), Some(line), cause);
    }
}
