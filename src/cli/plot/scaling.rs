//! A scaling study: a row each for what was measured, forecast and computed.

use plotters::prelude::RGBColor;

use super::chart::{Chart, Line, Scale, Stroke};
use super::figure::{BLUE, GREEN, GREY, ORANGE, PURPLE, figure};
use crate::Result;
use crate::console::counted;
use crate::scale::{Computed, Findings, Measured};

const THREADS: (&str, Scale) = ("threads", Scale::Count);
const BLOCKS: (&str, Scale) = ("blocks", Scale::Doublings);

pub fn scaling(findings: &Findings) -> Result<String> {
    let mut charts = vec![times(findings), speedups(findings), bandwidths(findings)];
    charts.extend(forecast(findings));
    if !findings.computed.is_empty() {
        charts.extend(computed(&findings.computed));
    }
    let remark = format!("{} on {}", findings.method, counted(findings.cores, "core"));
    figure(&findings.problem, &remark, (charts.len() / 3, 3), |panels| {
        charts.into_iter().zip(panels).try_for_each(|(chart, panel)| chart.draw(panel))?;
        Ok(String::new())
    })
}

fn studies(findings: &Findings) -> [(&'static str, RGBColor, &[Measured]); 2] {
    [("strong", BLUE, &findings.strong), ("weak", ORANGE, &findings.weak)]
}

fn against_threads(
    label: &str,
    pen: (RGBColor, Stroke),
    rows: &[Measured],
    value: impl Fn(&Measured) -> f64,
) -> Line {
    Line::new(label, pen, rows.iter().map(|row| (row.threads as f64, value(row))))
}

fn times(findings: &Findings) -> Chart<'static> {
    let line = |(label, colour, rows): (_, _, &[Measured])| {
        let mut line = against_threads(label, (colour, Stroke::Solid), rows, |it| it.solve_seconds);
        let spread =
            |it: &Measured| (it.threads as f64, it.least_solve_seconds, it.greatest_solve_seconds);
        line.spreads = rows.iter().map(spread).collect();
        line
    };
    let (title, lines) =
        ("Solve time and its range (measured)", studies(findings).map(line).into());
    Chart { title, x: THREADS, y: ("seconds", Scale::FromZero), lines }
}

fn speedups(findings: &Findings) -> Chart<'static> {
    let fewest = findings.strong.first().map_or(1, |row| row.threads) as f64;
    let ideal = |row: &Measured| row.threads as f64 / fewest;
    let mut lines = vec![against_threads("ideal", (GREY, Stroke::Dashed), &findings.strong, ideal)];
    lines.extend(studies(findings).map(|(label, colour, rows)| {
        against_threads(label, (colour, Stroke::Solid), rows, |row| row.speedup)
    }));
    Chart { title: "Speedup (measured)", x: THREADS, y: ("speedup", Scale::FromZero), lines }
}

fn bandwidths(findings: &Findings) -> Chart<'static> {
    let streaming = |row: &Measured| row.streaming_bytes_per_second / 1e9;
    let achieved = |row: &Measured| row.bytes_per_second.unwrap_or(f64::NAN) / 1e9;
    let mut lines =
        vec![against_threads("streaming", (GREY, Stroke::Dashed), &findings.strong, streaming)];
    lines.extend(studies(findings).map(|(label, colour, rows)| {
        against_threads(label, (colour, Stroke::Solid), rows, achieved)
    }));
    let sweeps = findings.strong.iter().any(|row| row.bytes_per_second.is_some());
    let title = if sweeps { "Bandwidth (measured)" } else { "Bandwidth (the solve is not sweeps)" };
    Chart { title, x: THREADS, y: ("GB/s", Scale::FromZero), lines }
}

fn forecast(findings: &Findings) -> [Chart<'static>; 3] {
    let speedups = || {
        [(1.0, 1.0)]
            .into_iter()
            .chain(findings.predicted.iter().map(|row| (row.threads as f64, row.speedup)))
    };
    let in_doublings = |(threads, value): (f64, f64)| (threads.log2(), value);
    let measured = findings.strong.iter().filter(|_| findings.strong[0].threads == 1);
    let measured = || measured.clone().map(|row| (row.threads as f64, row.whole_speedup));
    let chart = |title, unit, value: fn((f64, f64)) -> (f64, f64)| Chart {
        title,
        x: ("threads", Scale::Doublings),
        y: (unit, Scale::FromZero),
        lines: vec![
            Line::new(
                "forecast",
                (PURPLE, Stroke::Dashed),
                speedups().map(value).map(in_doublings),
            ),
            Line::new("measured", (BLUE, Stroke::Solid), measured().map(value).map(in_doublings)),
        ],
    };
    // Each phase keeps its serial time while the rest shrinks.
    let serial_shares =
        findings.phases.iter().zip([BLUE, GREY, ORANGE, GREEN].into_iter().cycle()).map(
            |(row, colour)| {
                let points = speedups()
                    .map(|(threads, speedup)| (threads.log2(), 100.0 * row.serial_share * speedup));
                Line::new(row.phase, (colour, Stroke::Solid), points)
            },
        );
    [
        chart("Whole speedup (forecast, no memory bus)", "speedup", |point| point),
        chart("Efficiency (forecast, no memory bus)", "%", |(threads, speedup)| {
            (threads, 100.0 * speedup / threads)
        }),
        Chart {
            title: "Serial share by phase (forecast)",
            x: ("threads", Scale::Doublings),
            y: ("% of the time", Scale::FromZero),
            lines: serial_shares.collect(),
        },
    ]
}

fn computed(rows: &[Computed]) -> [Chart<'static>; 3] {
    let chart = |title, unit, label, value: fn(&Computed) -> f64| {
        let points = rows.iter().map(|row| ((row.blocks as f64).log2(), value(row)));
        let lines = vec![Line::new(label, (GREEN, Stroke::Solid), points)];
        Chart { title, x: BLOCKS, y: (unit, Scale::FromZero), lines }
    };
    [
        chart("Load balance (computed, not timed)", "%", "mean over greatest work", |row| {
            100.0 * row.load_balance
        }),
        chart("Ring overhead (computed, not timed)", "%", "ring over other work", |row| {
            100.0 * row.ring_overhead
        }),
        chart("Iterations (computed, not timed)", "iterations", "runs that converged", |row| {
            if row.status == "converged" { row.iterations as f64 } else { f64::NAN }
        }),
    ]
}
