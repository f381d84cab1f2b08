//! A list of entries for each row, built and transposed in parallel.

use std::ops::Range;

use crate::executor::{Each, Pieces, Team};
use crate::layout::SECTION_ROWS;
use crate::memory::{large_vec, release, zeroed_vec};

/// Each task of a transposition may have to read every row, so there are only so many.
const TRANSPOSING_TASKS: usize = 16;

/// A column and a weight. Single precision halves the traffic, and only shapes the coarse space.
pub(super) type Weight = (u32, f32);

pub(super) struct Lists {
    offsets: Vec<u32>,
    entries: Vec<Weight>,
}

/// Lists that still lie with the workers that made them.
pub(super) struct Staged<T> {
    offsets: Vec<u32>,
    by_worker: Vec<Vec<T>>,
    /// The worker of each task and the range of its entries there, and where they belong.
    sources: Vec<(usize, Range<usize>)>,
    places: Vec<Range<usize>>,
}

impl<T: Copy + Send + Sync> Staged<T> {
    /// `row(scratch, index, entries)` appends the entries of one row. `expected` guesses their total.
    /// `None` if that takes more than 32 bits.
    pub fn new<S: Send>(
        team: &Team<'_>,
        scratch: &mut [S],
        (rows, expected): (usize, usize),
        row: impl Fn(&mut S, usize, &mut Vec<T>) + Sync,
    ) -> Option<Self> {
        let room = 2 * expected / scratch.len();
        let mut workers: Vec<_> =
            scratch.iter_mut().enumerate().map(|worker| (worker, large_vec(room))).collect();
        let (mut offsets, tasks) = (zeroed_vec(rows + 1), rows.div_ceil(SECTION_ROWS));
        let mut sources = vec![(0, 0..0); tasks];
        let parts = (Pieces::every(&mut offsets[1..], SECTION_ROWS), Each::of(&mut sources));
        team.run_with(
            &mut workers,
            tasks,
            parts,
            |((worker, scratch), shared), task, (ends, source)| {
                // On the stack, or the workers' lengths would share a cache line.
                let mut entries = std::mem::take(shared);
                let start = entries.len();
                for (index, end) in (task * SECTION_ROWS..).zip(ends) {
                    row(scratch, index, &mut entries);
                    *end = (entries.len() - start) as u32;
                }
                *source = (*worker, start..entries.len());
                *shared = entries;
            },
        );
        let places = consecutive(sources.iter().map(|(_, range)| range.len()));
        u32::try_from(places.last().map_or(0, |last| last.end)).ok()?;
        team.chunks(&mut offsets[1..], SECTION_ROWS, |first, ends| {
            ends.iter_mut().for_each(|end| *end += places[first / SECTION_ROWS].start as u32);
        });
        Some(Self {
            offsets,
            by_worker: workers.into_iter().map(|(_, entries)| entries).collect(),
            sources,
            places,
        })
    }

    /// Frees the entries.
    pub fn into_offsets(self) -> Vec<u32> {
        self.by_worker.into_iter().for_each(release);
        self.offsets
    }

    /// A part of each entry, in the order of the rows.
    pub fn collect<U: Clone + Default + Send>(
        &self,
        team: &Team<'_>,
        part: impl Fn(T) -> U + Sync,
    ) -> Vec<U> {
        let mut all = zeroed_vec(self.places.last().map_or(0, |last| last.end));
        team.run(self.places.len(), Pieces::at(&mut all, &self.places), |task, out| {
            let (worker, range) = &self.sources[task];
            out.iter_mut()
                .zip(&self.by_worker[*worker][range.clone()])
                .for_each(|(out, &entry)| *out = part(entry));
        });
        all
    }
}

impl Staged<Weight> {
    pub fn into_lists(self, team: &Team<'_>) -> Lists {
        Lists { entries: self.collect(team, |entry| entry), offsets: self.into_offsets() }
    }
}

impl Lists {
    pub fn release(self) {
        release(self.entries);
    }

    pub fn rows(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[Weight] {
        self.of_rows(row..row + 1)
    }

    #[inline(always)]
    fn of_rows(&self, rows: Range<usize>) -> &[Weight] {
        &self.entries[self.offsets[rows.start] as usize..self.offsets[rows.end] as usize]
    }

    /// Calls `use_product(row, product)` for each of these rows, with its product with `x`.
    #[inline(always)]
    pub fn multiply(&self, rows: Range<usize>, x: &[f64], mut use_product: impl FnMut(usize, f64)) {
        for (k, ends) in self.offsets[rows.start..=rows.end].windows(2).enumerate() {
            let terms = self.entries[ends[0] as usize..ends[1] as usize].iter();
            use_product(
                k,
                terms.fold(0.0, |sum, &(column, weight)| {
                    sum + f64::from(weight) * x[column as usize]
                }),
            );
        }
    }

    pub fn scale_columns(&mut self, team: &Team<'_>, factors: &[f64]) {
        team.chunks(&mut self.entries, SECTION_ROWS, |_, entries| {
            for (column, weight) in entries {
                *weight = (f64::from(*weight) * factors[*column as usize]) as f32;
            }
        });
    }

    pub fn transpose(&self, team: &Team<'_>, columns: usize) -> Self {
        let sections = self.rows().div_ceil(SECTION_ROWS);
        let section_rows =
            |section: usize| section * SECTION_ROWS..self.rows().min((section + 1) * SECTION_ROWS);
        let reaches = team.map(sections, |section| {
            self.of_rows(section_rows(section))
                .iter()
                .fold((u32::MAX, 0), |(least, greatest), entry| {
                    (least.min(entry.0), greatest.max(entry.0))
                })
        });
        let width = columns.div_ceil(TRANSPOSING_TASKS).max(SECTION_ROWS);
        // The rows that may have an entry in the columns of a task.
        let rows_for = |task: usize| {
            let near = move |&(_, &(least, greatest)): &(usize, &(u32, u32))| {
                (least as usize) < (task + 1) * width && greatest as usize >= task * width
            };
            reaches.iter().enumerate().filter(near).flat_map(|(section, _)| section_rows(section))
        };

        let mut offsets: Vec<u32> = zeroed_vec(columns + 1);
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

        let places = consecutive(totals.into_iter().map(|total| total as usize));
        let mut entries = zeroed_vec(self.entries.len());
        let parts = (Pieces::every(&mut offsets[1..], width), Pieces::at(&mut entries, &places));
        team.run(tasks, parts, |task, (next, entries)| {
            rows_for(task).for_each(|row| {
                for &(column, weight) in self.row(row) {
                    if let Some(next) = next.get_mut((column as usize).wrapping_sub(task * width)) {
                        entries[*next as usize] = (row as u32, weight);
                        *next += 1;
                    }
                }
            });
            next.iter_mut().for_each(|end| *end += places[task].start as u32);
        });
        Self { offsets, entries }
    }
}

fn consecutive(lengths: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    let next = |end: &mut usize, len| Some(std::mem::replace(end, *end + len)..*end);
    lengths.scan(0, next).collect()
}
