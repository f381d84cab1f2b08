//! Recomputes every table of the five papers, and prints published beside computed.
//!
//! ```sh
//! cargo run --release --example tables                  # all rows
//! cargo run --release --example tables -- --solver-only # without the spectral figures
//! ```
//!
//! A row passes if it has the reference's iteration count, and its value to three digits. The
//! reference differs from the printed figure where `docs/errata.md` says so. The exit code is 1 if
//! any row fails.

mod figures;
mod rows;
mod runs;

use std::io::Write;
use std::process::ExitCode;

use multisplit::gallery::Instance;

use figures::Spectrum;
use rows::{Outcome, Row};

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

fn main() -> Fallible<ExitCode> {
    let mut rows = Row::all()?;
    match std::env::args().skip(1).collect::<Vec<_>>().as_slice() {
        [] => {}
        [option] if option == "--solver-only" => rows.retain(Row::is_run),
        _ => {
            eprintln!("usage: tables [--solver-only]");
            return Ok(ExitCode::from(2));
        }
    }
    let mismatches = reproduce(&rows, &mut std::io::stdout())?;
    Ok(if mismatches == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Prints a line for each row, and returns how many of them miss their reference.
fn reproduce(rows: &[Row], out: &mut impl Write) -> Fallible<usize> {
    let mut mismatches = 0;
    for table in rows.chunk_by(|a, b| (&a.paper, &a.table) == (&b.paper, &b.table)) {
        writeln!(out, "\n{}, table {}", table[0].paper, table[0].table)?;
        writeln!(out, "{:<81}{:>16}{:>16}{:>16}", "", "published", "reference", "computed")?;
        for same_problem in
            table.chunk_by(|a, b| (&a.example, &a.problem) == (&b.example, &b.problem))
        {
            let instance = same_problem[0].instance()?;
            let spectrum = Spectrum::new(&instance)?;
            for row in same_problem {
                let computed = compute(row, &instance, spectrum)?;
                let agrees =
                    computed.agrees_with(row.reference) && instance.problem().size() == row.size;
                mismatches += usize::from(!agrees);
                writeln!(
                    out,
                    "{}  {}",
                    line(row, computed),
                    if agrees { "ok" } else { "MISMATCH" }
                )?;
            }
        }
    }
    writeln!(out, "\n{} of {} rows agree with the reference", rows.len() - mismatches, rows.len())?;
    Ok(mismatches)
}

fn compute(row: &Row, instance: &Instance, spectrum: Option<Spectrum>) -> Fallible<Outcome> {
    if row.is_run() {
        return runs::run(row, instance, spectrum);
    }
    let or_one = |name| row.parameter(name).map(|value| value.unwrap_or(1.0));
    let value = match (row.quantity.as_str(), spectrum) {
        ("rho", _) => figures::jacobi_radius(instance)?,
        ("delta1", _) => figures::delta1(instance, or_one("alpha")?, or_one("beta")?)?,
        ("sigma2", Some(spectrum)) => spectrum.sigma2(or_one("j")?),
        ("tau", Some(spectrum)) => spectrum.tau,
        ("lambda1", Some(spectrum)) => spectrum.lambda1,
        (other, _) => return Err(format!("{} has no figure {other}", row.example).into()),
    };
    Ok(Outcome { iterations: None, value })
}

fn line(row: &Row, computed: Outcome) -> String {
    let [reference, computed] = [row.reference, computed].map(|Outcome { iterations, value }| {
        iterations.map_or(format!("{value:.4}"), |count| format!("{count} {value:10.4e}"))
    });
    let case = format!("{} {} {} {}", row.example, row.problem, row.method, row.parameters);
    let published = format!("{} {:>10}", row.published_iterations, row.published_value);
    format!("{case:<72} {:<8}{published:>16}{reference:>16}{computed:>16}", row.quantity)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_reproduced(count: usize, wanted: impl Fn(&Row) -> bool) {
        let rows: Vec<Row> = Row::all().unwrap().into_iter().filter(wanted).collect();
        assert_eq!(rows.len(), count);
        let mut printed = Vec::new();
        let mismatches = reproduce(&rows, &mut printed).unwrap();
        assert_eq!(mismatches, 0, "{}", String::from_utf8_lossy(&printed));
    }

    #[test]
    fn li_wang_and_yin_at_the_smallest_size() {
        assert_reproduced(36, |row| row.paper == "Li" && row.size == 256 * 256);
    }

    #[test]
    fn wang_and_tan_at_the_smallest_size() {
        assert_reproduced(18, |row| row.paper == "Wang-Tan" && row.size == 256 * 256);
    }

    #[test]
    fn kumar_deepmala_and_das() {
        assert_reproduced(80, |row| row.paper == "Kumar");
    }

    #[test]
    fn yu_zhang_chen_and_han() {
        assert_reproduced(104, |row| row.paper == "Yu");
    }

    #[test]
    fn fang_without_delta1() {
        assert_reproduced(170, |row| row.paper == "Fang" && row.quantity != "delta1");
    }

    #[test]
    fn a_wrong_count_or_residual_is_a_mismatch() {
        let row = Row::all().unwrap().into_iter().find(|row| row.paper == "Kumar").unwrap();
        let Outcome { iterations, value } = row.reference;
        let wrong =
            [Outcome { iterations: Some(1), value }, Outcome { iterations, value: 1.002 * value }];
        let rows = wrong.map(|reference| Row { reference, ..row.clone() });
        assert_eq!(reproduce(&rows, &mut Vec::new()).unwrap(), 2);
    }
}
