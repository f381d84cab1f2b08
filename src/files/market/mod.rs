//! The Matrix Market exchange format.
//!
//! While the workers parse one batch of blocks, one of them stores the batch before it and reads
//! the next, so the file is never in memory as a whole.

mod body;
mod header;

use std::io::{self, Write};
use std::mem;

use super::contents::{Contents, Dense};
use super::entries::Entries;
use super::error::{Fault, Result, refuse};
use super::lines::Blocks;
use super::workers::Workers;
use super::{Decimal, SparseMatrix, limits};
use body::Parser;
use header::Header;
pub(super) use header::find_banner;

const BLOCKS_PER_WORKER: usize = 4;

/// Reads the file that starts with `text` and goes on in `blocks`.
pub(super) fn read(
    banner: usize,
    mut text: Vec<u8>,
    mut blocks: Blocks,
    file_size: u64,
    decimal: Option<Decimal>,
    workers: &Workers,
) -> Result<Contents> {
    let header = Header::take(banner, &mut text, &mut blocks)?;
    let parser = Parser { header: &header, decimal };
    let mut store = Store::new(&parser, file_size).map_err(|fault| fault.at(header.line))?;

    let mut parsing = vec![Block { text, ..Block::default() }];
    let mut parsed: Vec<Block> = Vec::new();
    while !parsing.is_empty() || !parsed.is_empty() {
        let store_and_refill = || {
            parsed.iter_mut().try_for_each(|block| store.add(block))?;
            refill(&mut parsed, BLOCKS_PER_WORKER * workers.count(), &mut blocks)
        };
        workers.join(store_and_refill, || {
            workers.map(&mut parsing, |block| {
                block.lines = parser.parse(&block.text, usize::MAX, &mut block.entries).ok();
            });
        })?;
        mem::swap(&mut parsing, &mut parsed);
    }
    store.finish()
}

#[derive(Default)]
struct Block {
    text: Vec<u8>,
    entries: Entries,
    /// The number of lines, if all of them are valid.
    lines: Option<usize>,
}

fn refill(batch: &mut Vec<Block>, count: usize, blocks: &mut Blocks) -> Result<()> {
    batch.resize_with(count, Block::default);
    for filled in 0..count {
        batch[filled].text.clear();
        if !blocks.append_to(&mut batch[filled].text)? {
            batch.truncate(filled);
            break;
        }
    }
    Ok(())
}

/// The entries so far, in the order of the file.
struct Store<'a> {
    parser: &'a Parser<'a>,
    entries: Entries,
    last_line: usize,
}

impl<'a> Store<'a> {
    fn new(parser: &'a Parser<'a>, file_size: u64) -> Result<Self> {
        let header = parser.header;
        // The size line is believed only as far as the file could hold its entries.
        let expected = (header.entries as u64).min(file_size / 2) as usize;
        let capacity = if header.mirror.is_some() { 2 * expected } else { expected };
        let entries = if header.is_array {
            Entries { values: limits::with_capacity(expected)?, ..Entries::default() }
        } else {
            Entries::with_capacity(header.shape, capacity)?
        };
        Ok(Self { parser, entries, last_line: header.line })
    }

    fn add(&mut self, block: &mut Block) -> Result<()> {
        let room = self.parser.header.entries - self.entries.len();
        self.last_line += match block.lines {
            Some(lines) if block.entries.len() <= room => lines,
            // Only now is it known which fault comes first, and on what line.
            _ => self.parser.parse(&block.text, room, &mut block.entries).map_err(|fault| {
                let line = self.last_line + fault.line.unwrap_or(1);
                fault.at(line)
            })?,
        };
        self.entries.extend(&block.entries)
    }

    fn finish(self) -> Result<Contents> {
        let (header, mut entries) = (self.parser.header, self.entries);
        if entries.len() < header.entries {
            let (found, promised) = (entries.len(), header.entries);
            let reason = format!("the file is truncated: it has {found} of {promised} entries");
            return Err(Fault::new(reason).at(self.last_line));
        }
        let shape = header.shape;
        if let Some(factor) = header.mirror {
            if header.is_array {
                entries = lower_triangle(header, &entries.values)?;
            }
            check_one_triangle(&entries).map_err(|fault| fault.at(header.line))?;
            for entry in 0..entries.len() {
                let (row, column) = (entries.rows[entry], entries.columns[entry]);
                if row != column {
                    entries.push(column, row, factor * entries.values[entry])?;
                }
            }
        } else if header.is_array {
            return Ok(Contents::Dense(Dense { shape, by_columns: true, values: entries.values }));
        }
        Ok(Contents::Sparse(entries))
    }
}

fn lower_triangle(header: &Header, values: &[f64]) -> Result<Entries> {
    let (size, below) = (header.shape.0 as u32, u32::from(header.is_skew()));
    let positions =
        (0..size).flat_map(|column| (column + below..size).map(move |row| (row, column)));
    let mut entries = Entries::with_capacity(header.shape, 0)?;
    for ((row, column), &value) in positions.zip(values).filter(|(_, value)| **value != 0.0) {
        entries.push(row, column, value)?;
    }
    Ok(entries)
}

/// A full matrix under a symmetric banner would come out with its off-diagonal entries doubled.
fn check_one_triangle(entries: &Entries) -> Result<()> {
    let below = || entries.iter().filter(|(row, column, _)| row > column);
    if below().next().is_none() {
        return Ok(());
    }
    let mut mirrored = Vec::new();
    for (row, column, _) in entries.iter().filter(|(row, column, _)| row < column) {
        limits::push(&mut mirrored, (column, row))?;
    }
    mirrored.sort_unstable();
    if !mirrored.is_empty()
        && let Some((row, column, _)) =
            below().find(|&(row, column, _)| mirrored.binary_search(&(row, column)).is_ok())
    {
        let (row, column) = (row + 1, column + 1);
        refuse!(
            "the banner promises one triangle, but both ({row}, {column}) and ({column}, {row}) \
             are stored; if this is the whole matrix, its symmetry must be `general`"
        );
    }
    Ok(())
}

pub(super) fn write_matrix(out: &mut dyn Write, matrix: &SparseMatrix) -> io::Result<()> {
    writeln!(out, "%%MatrixMarket matrix coordinate real general")?;
    writeln!(out, "{} {} {}", matrix.rows(), matrix.cols(), matrix.nnz())?;
    matrix.iter().try_for_each(|(value, (row, column))| {
        writeln!(out, "{} {} {value:?}", row + 1, column + 1)
    })
}

pub(super) fn write_vector(out: &mut dyn Write, vector: &[f64]) -> io::Result<()> {
    writeln!(out, "%%MatrixMarket matrix array real general\n{} 1", vector.len())?;
    super::table::write_column(out, vector)
}
