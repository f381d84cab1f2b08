//! A seeded mutation fuzzer. `MULTISPLIT_FUZZ_CASES` makes it run longer.

use fastrand::Rng;
use multisplit::files::{Decimal, MatrixFormat, ReadOptions};

use crate::numpy::csr;
use crate::support::*;

const FRAGMENTS: &str = "0 1 -1 2 , ; | \" \n \r \t % # . e D- inf nan 4294967296 1e12 \
    18446744073709551615 ( ) ' symmetric skew- array pattern vector row col \0 \u{feff} \u{a0} −";

fn seeds() -> Vec<Vec<u8>> {
    vec![
        market("coordinate real general", "3 3 3\n1 1 1.5\n3 2 -2e3\n1 1 4.000000\n").into(),
        market("coordinate pattern symmetric", "3 3 2\n2 1\n3 3\n").into(),
        market("array real skew-symmetric", "3 3\n1\n2\n3\n").into(),
        market("array integer general", "2 1\n1\n2\n").into(),
        "%%MatrixMarket vector coordinate real general\n3 1\n2 0.5\n".into(),
        ",row,col,value\n0,1,1,4\n1,2,1,\"1,5\"\n".into(),
        "title\n1;2,5\n2;1,234\n".into(),
        "1 1 4\n2 2 5\n1 2 1\n2 2 0\n".into(),
        ",0,1\n0,1,2\n1,3,4\n".into(),
        encodings("0,1\n2,3\n").swap_remove(8),
        gzip("1 2\n3 4\n"),
        npy(">f2", "(2, 2)", &[60; 8]),
        csr(&[2, 2], &[0, 1, 2], &[1, 0]),
        crate::boeing::CARDS.into(),
        crate::matlab::file(&[crate::matlab::sparse("A")]),
        crate::petsc::matrix_and_vector(4),
    ]
}

fn mutate(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let start = rng.usize(..=bytes.len());
    let end = bytes.len().min(start + rng.usize(..4));
    let replacement = match rng.u8(..8) {
        0 => return bytes.truncate(start),
        1 => Vec::new(),
        2 => (start..end).map(|_| rng.u8(..)).collect(),
        3 => bytes[rng.usize(..=start)..end].to_vec(),
        _ => rng.choice(FRAGMENTS.split(' ').chain([" "]).collect::<Vec<_>>()).unwrap().into(),
    };
    bytes.splice(start..end, replacement);
}

/// An archive with valid checksums and arbitrary arrays.
fn random_archive(rng: &mut Rng) -> Vec<u8> {
    let names = ["shape", "indptr", "indices", "row", "col", "coords", "data"];
    let arrays = names.map(|_| (0..rng.u8(..3)).map(|_| rng.i64(0..3)).collect::<Vec<_>>());
    let members: Vec<_> = names.into_iter().zip(arrays.iter().map(Vec::as_slice)).collect();
    npz(rng.choice(["csr", "csc", "coo"]).unwrap(), &members)
}

#[test]
fn damaged_files_are_read_or_refused() {
    let cases = std::env::var("MULTISPLIT_FUZZ_CASES").map_or(10_000, |it| it.parse().unwrap());
    let (seeds, mut rng) = (seeds(), Rng::with_seed(cases));
    let options = [
        ReadOptions::new(),
        ReadOptions::new().decimal(Decimal::Comma).matrix_format(MatrixFormat::Triplet),
        ReadOptions::new().decimal(Decimal::Point).matrix_format(MatrixFormat::Dense),
    ];
    let mut accepted = 0;
    for _ in 0..cases {
        let mut bytes = rng.choice(&seeds).unwrap().clone();
        (0..rng.u8(1..5)).for_each(|_| mutate(&mut bytes, &mut rng));
        if rng.u8(..50) == 0 {
            bytes = random_archive(&mut rng);
        }
        let (file, options) = (saved(&bytes), rng.choice(&options).unwrap());
        let read = || options.read_matrix(&file).is_ok() | options.read_vector(&file).is_ok();
        let outcome = std::panic::catch_unwind(read);
        accepted += u64::from(outcome.unwrap_or_else(|_| panic!("{}", bytes.escape_ascii())));
    }
    assert!(accepted > cases / 50 && accepted < cases / 2, "{accepted} accepted");
}
