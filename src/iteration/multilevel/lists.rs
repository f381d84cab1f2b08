//! A list of entries for each row, built and transposed in parallel.

use std::ops::Range;

use crate::executor::{Pieces, Team};
use crate::layout::SECTION;
use crate::memory::{large_vec, zeroed_vec};
use crate::simd::LANES;

/// The rows of one task.
pub(super) const ROWS: usize = SECTION * LANES;
/// Each task of a transposition may have to read every row, so there are only so many.
const TRANSPOSING_TASKS: usize = 16;

/// A column and a weight. Single precision halves the traffic, and only shapes the coarse space.
pub(super) type Weight = (u32, f32);

pub(super) struct Lists<T> {
    pub offsets: Vec<usize>,
    pub entries: Vec<T>,
}

impl<T: Copy + Default + Send + Sync> Lists<T> {
    /// `row(scratch, index, entries)` appends the entries of one row. `expected` guesses their total.
    pub fn build<S: Send>(
        team: &Team<'_>,
        scratch: &mut [S],
        (rows, expected): (usize, usize),
        row: impl Fn(&mut S, usize, &mut Vec<T>) + Sync,
    ) -> Self {
        let room = 2 * expected / scratch.len();
        let mut workers: Vec<_> =
            scratch.iter_mut().enumerate().map(|worker| (worker, large_vec(room))).collect();
        let mut offsets = zeroed_vec(rows + 1);
        let mut sources = vec![(0, 0..0); rows.div_ceil(ROWS)];
        let tasks = sources.len();
        let parts = (Pieces::every(&mut offsets[1..], ROWS), Pieces::every(&mut sources, 1));
        team.run_with(
            &mut workers,
            tasks,
            parts,
            |((worker, scratch), entries), task, (ends, source)| {
                let start = entries.len();
                for (index, end) in (task * ROWS..).zip(ends) {
                    row(scratch, index, entries);
                    *end = entries.len() - start;
                }
                source[0] = (*worker, start..entries.len());
            },
        );

        let places = consecutive(sources.iter().map(|(_, range)| range.len()));
        let staged: Vec<Vec<T>> = workers.into_iter().map(|(_, entries)| entries).collect();
        let total = places.last().map_or(0, |last| last.end);
        let mut entries = zeroed_vec(total);
        let parts = (Pieces::every(&mut offsets[1..], ROWS), Pieces::at(&mut entries, &places));
        team.run(tasks, parts, |task, (ends, entries)| {
            let (worker, range) = &sources[task];
            entries.copy_from_slice(&staged[*worker][range.clone()]);
            ends.iter_mut().for_each(|end| *end += places[task].start);
        });
        Self { offsets, entries }
    }

    pub fn rows(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[T] {
        &self.entries[self.offsets[row]..self.offsets[row + 1]]
    }
}

impl Lists<Weight> {
    /// Calls `use_product(row, product)` for each of these rows, with its product with `x`.
    #[inline(always)]
    pub fn multiply(&self, rows: Range<usize>, x: &[f64], mut use_product: impl FnMut(usize, f64)) {
        for (k, ends) in self.offsets[rows.start..=rows.end].windows(2).enumerate() {
            let terms = self.entries[ends[0]..ends[1]].iter();
            use_product(
                k,
                terms.fold(0.0, |sum, &(column, weight)| {
                    sum + f64::from(weight) * x[column as usize]
                }),
            );
        }
    }

    pub fn transpose(&self, team: &Team<'_>, columns: usize) -> Self {
        let sections = self.rows().div_ceil(ROWS);
        let section_rows = |section: usize| section * ROWS..self.rows().min((section + 1) * ROWS);
        let reaches = team.map(sections, |section| {
            let rows = section_rows(section);
            let entries = self.entries[self.offsets[rows.start]..self.offsets[rows.end]].iter();
            entries.fold((u32::MAX, 0), |(least, greatest), entry| {
                (least.min(entry.0), greatest.max(entry.0))
            })
        });
        let width = columns.div_ceil(TRANSPOSING_TASKS).max(ROWS);
        // The rows that may have an entry in the columns of a task.
        let rows_for = |task: usize| {
            let near = move |&(_, &(least, greatest)): &(usize, &(u32, u32))| {
                (least as usize) < (task + 1) * width && greatest as usize >= task * width
            };
            reaches.iter().enumerate().filter(near).flat_map(|(section, _)| section_rows(section))
        };

        let mut offsets: Vec<usize> = zeroed_vec(columns + 1);
        let mut totals = vec![0; columns.div_ceil(width)];
        let tasks = totals.len();
        let parts = (Pieces::every(&mut offsets[1..], width), Pieces::every(&mut totals, 1));
        team.run(tasks, parts, |task, (counts, total)| {
            rows_for(task).for_each(|row| {
                for &(column, _) in self.row(row) {
                    if let Some(count) =
                        counts.get_mut((column as usize).wrapping_sub(task * width))
                    {
                        *count += 1;
                    }
                }
            });
            for count in counts {
                (*count, total[0]) = (total[0], total[0] + *count);
            }
        });

        let places = consecutive(totals.into_iter());
        let mut entries = zeroed_vec(self.entries.len());
        let parts = (Pieces::every(&mut offsets[1..], width), Pieces::at(&mut entries, &places));
        team.run(tasks, parts, |task, (next, entries)| {
            rows_for(task).for_each(|row| {
                for &(column, weight) in self.row(row) {
                    if let Some(next) = next.get_mut((column as usize).wrapping_sub(task * width)) {
                        entries[*next] = (row as u32, weight);
                        *next += 1;
                    }
                }
            });
            next.iter_mut().for_each(|end| *end += places[task].start);
        });
        Self { offsets, entries }
    }
}

fn consecutive(lengths: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    let next = |end: &mut usize, len| Some(std::mem::replace(end, *end + len)..*end);
    lengths.scan(0, next).collect()
}
