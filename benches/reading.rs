//! Reads Matrix Market files of five million entries, in turns with `scipy.io.mmread`.
//!
//! Run with `cargo bench --bench reading`. It needs `python3` with SciPy 1.12 or later.

use std::error::Error;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const SIDE: usize = 1001;
const ROUNDS: usize = 2;
/// Reads in a row, so that each side is also timed warm.
const READS: usize = 2;

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("A.mtx");
    let mut rng = fastrand::Rng::with_seed(1);
    let mut entries = five_point_pattern();
    println!("{} entries; best seconds on every core", entries.len());
    println!(
        "{:12}{:>12}{:>10}{:>8}{:>16}",
        "order", "multisplit", "mmread", "ratio", "mmread+tocsr"
    );
    for order in ["rows", "columns", "random"] {
        match order {
            "columns" => entries.sort_by_key(|&(row, column)| (column, row)),
            "random" => rng.shuffle(&mut entries),
            _ => {}
        }
        write(&path, &entries, &mut rng)?;
        let [mut ours, mut mmread, mut to_csr] = [f64::INFINITY; 3];
        for _ in 0..ROUNDS {
            let (seconds, checksum) = time_multisplit(&path)?;
            let scipy = time_scipy(&path)?;
            assert_eq!(checksum, scipy.2, "the two readers disagree");
            (ours, mmread, to_csr) = (ours.min(seconds), mmread.min(scipy.0), to_csr.min(scipy.1));
        }
        println!("{order:12}{ours:12.3}{mmread:10.3}{:8.2}{to_csr:16.3}", mmread / ours);
    }
    Ok(())
}

fn five_point_pattern() -> Vec<(usize, usize)> {
    let neighbours = |row: usize| {
        let left = (!row.is_multiple_of(SIDE)).then(|| row - 1);
        let right = (!(row + 1).is_multiple_of(SIDE)).then_some(row + 1);
        let below = (row + SIDE < SIDE * SIDE).then_some(row + SIDE);
        let columns = [row.checked_sub(SIDE), left, Some(row), right, below];
        columns.into_iter().flatten().map(move |column| (row, column))
    };
    (0..SIDE * SIDE).flat_map(neighbours).collect()
}

fn write(path: &Path, entries: &[(usize, usize)], rng: &mut fastrand::Rng) -> Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    writeln!(out, "%%MatrixMarket matrix coordinate real general")?;
    writeln!(out, "{0} {0} {1}", SIDE * SIDE, entries.len())?;
    for (row, column) in entries {
        writeln!(out, "{} {} {:e}", row + 1, column + 1, rng.f64() - 0.5)?;
    }
    Ok(out.into_inner()?.sync_all()?)
}

/// The best time, and a checksum that depends on every value and its place.
fn time_multisplit(path: &Path) -> Result<(f64, u64)> {
    let (mut best, mut checksum) = (f64::INFINITY, 0);
    for _ in 0..READS {
        let start = Instant::now();
        let matrix = multisplit::files::read_matrix(path)?;
        best = best.min(start.elapsed().as_secs_f64());
        let terms = matrix.iter().map(|(value, (row, column))| {
            value.to_bits().wrapping_mul(u64::from(2 * row + 4 * column + 1))
        });
        checksum = terms.fold(0, u64::wrapping_add);
    }
    Ok((best, checksum))
}

/// The best times without and with the conversion to rows, and the same checksum.
fn time_scipy(path: &Path) -> Result<(f64, f64, u64)> {
    let mut python = Command::new("python3");
    python.args(["-c", include_str!("reading.py")]).arg(path).arg(READS.to_string());
    let output = python.output()?;
    match str::from_utf8(&output.stdout)?.split_whitespace().collect::<Vec<_>>()[..] {
        [mmread, to_csr, checksum] => Ok((mmread.parse()?, to_csr.parse()?, checksum.parse()?)),
        _ => Err(format!("SciPy failed: {}", String::from_utf8_lossy(&output.stderr)).into()),
    }
}
