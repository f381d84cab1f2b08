//! A scaling study as tables on the terminal.

use super::{Computed, Findings, Measured};
use crate::console::{counted, time};

const GIGABYTE: f64 = 1e9;

impl Findings {
    pub fn text(&self) -> String {
        let runs = format!(
            "median of {} after {}",
            counted(self.repeats, "run"),
            counted(self.warm_ups, "warm-up")
        );
        let cores = counted(self.cores, "core");
        let mut parts =
            vec![format!("{} by {}, with {cores} available", self.problem, self.method)];
        for (name, rows) in [("Strong", &self.strong), ("Weak", &self.weak)] {
            let rows: Vec<_> = rows.iter().map(measured_cells).collect();
            parts.extend(table(&format!("{name} scaling, measured ({runs})"), &rows));
        }
        parts.push(self.notes());
        parts.extend(self.forecast());
        let sequential = self.computed.first().map_or(1, |row| row.work.max(1));
        let rows: Vec<_> =
            self.computed.iter().map(|row| computed_cells(row, sequential)).collect();
        parts.extend(table("Computed exactly, not measured: what more blocks would cost", &rows));
        parts.join("\n\n")
    }

    fn forecast(&self) -> impl Iterator<Item = String> {
        let speedups = self.predicted.iter().map(|row| {
            vec![("threads", row.threads.to_string()), ("speedup", format!("{:.2}", row.speedup))]
        });
        let phases = self.phases.iter().map(|row| {
            let shares =
                [("share", percent(row.share, 0)), ("serial share", percent(row.serial_share, 1))];
            [[("phase", row.phase.to_owned()), ("time", time(row.seconds))], shares].concat()
        });
        let title = "Forecast, not measured: set-up and solve, from the times of their tasks.\n\
            It leaves out the memory bus, which the cores share";
        [
            (title, speedups.collect::<Vec<_>>()),
            ("The phases on one thread, as shares of the whole", phases.collect()),
        ]
        .into_iter()
        .filter_map(|(title, rows)| table(title, &rows))
    }

    fn notes(&self) -> String {
        let rows = || self.strong.iter().chain(&self.weak);
        let beats_memory =
            |row: &Measured| row.bytes_per_second > Some(row.streaming_bytes_per_second);
        let notes = [
            (true, "Speedup is of the solve, per unknown. Spread is its range over its median."),
            (
                rows().any(|row| row.bytes_per_second.is_none()),
                "Bandwidth is given only for a solve that is two or more sweeps and nothing else.",
            ),
            (rows().any(beats_memory), "A share above 100% means that the data stay in the cache."),
            (
                rows().any(|row| row.threads > self.cores),
                "Some runs had more threads than cores, and say nothing of a larger machine.",
            ),
        ];
        let notes = notes.into_iter().filter_map(|(applies, note)| applies.then_some(note));
        notes.collect::<Vec<_>>().join("\n")
    }
}

/// Each cell with the heading of its column.
type Row = Vec<(&'static str, String)>;

fn measured_cells(row: &Measured) -> Row {
    let spread = (row.greatest_solve_seconds - row.least_solve_seconds) / row.solve_seconds;
    let streaming = row.streaming_bytes_per_second;
    let rate = |bytes: f64| format!("{:.1}", bytes / GIGABYTE);
    vec![
        ("threads", row.threads.to_string()),
        ("unknowns", row.unknowns.to_string()),
        ("iterations", iterations(row.iterations, row.status)),
        ("set-up", time(row.setup_seconds)),
        ("solve", time(row.solve_seconds)),
        ("spread", percent(spread, 0)),
        ("speedup", format!("{:.2}", row.speedup)),
        ("with set-up", format!("{:.2}", row.whole_speedup)),
        ("efficiency", percent(row.efficiency, 0)),
        ("GB/s", row.bytes_per_second.map_or("-".into(), rate)),
        ("streaming", rate(streaming)),
        ("share", row.bytes_per_second.map_or("-".into(), |rate| percent(rate / streaming, 0))),
    ]
}

fn computed_cells(row: &Computed, first_work: usize) -> Row {
    vec![
        ("blocks", row.blocks.to_string()),
        ("load balance", percent(row.load_balance, 1)),
        ("ring overhead", percent(row.ring_overhead, 1)),
        ("work an iteration", format!("{:.2}x", row.work as f64 / first_work as f64)),
        ("iterations", iterations(row.iterations, row.status)),
    ]
}

fn iterations(count: usize, status: &str) -> String {
    if status == "converged" { count.to_string() } else { format!("{count} ({status})") }
}

fn percent(fraction: f64, places: usize) -> String {
    format!("{:.places$}%", 100.0 * fraction)
}

/// Columns aligned to the right under a title, if there are any rows.
fn table(title: &str, rows: &[Row]) -> Option<String> {
    let mut lines = vec![String::new(); rows.len() + 1];
    for (column, (heading, _)) in rows.first()?.iter().enumerate() {
        let cells = || [*heading].into_iter().chain(rows.iter().map(|row| row[column].1.as_str()));
        let width = cells().map(str::len).max().unwrap_or(0) + 2;
        for (line, cell) in lines.iter_mut().zip(cells()) {
            *line += &format!("{cell:>width$}");
        }
    }
    Some(format!("{title}\n{}", lines.join("\n")))
}
