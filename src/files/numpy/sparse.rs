//! The archives of `scipy.sparse.save_npz`, in each of its five formats.

use std::cell::Cell;
use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::array::{Array, as_matrix_shape};
use crate::files::entries::Entries;
use crate::files::error::{Result, quoted, refuse};
use crate::files::limits;
use crate::files::number::{not_nan, whole};
use crate::files::source::Expanding;

pub(super) struct Archive {
    pub zip: ZipArchive<Cursor<Vec<u8>>>,
    pub file_size: u64,
}

/// The values, with the size and the stride of each of their `N` axes.
struct Data<const N: usize> {
    values: Vec<f64>,
    sizes: [usize; N],
    strides: [usize; N],
}

impl<const N: usize> Data<N> {
    fn at(&self, place: [usize; N]) -> Result<f64> {
        not_nan(
            self.values
                [place.iter().zip(self.strides).map(|(at, stride)| at * stride).sum::<usize>()],
        )
    }
}

impl Archive {
    pub fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(name).is_some()
    }

    pub fn sparse(&mut self) -> Result<Entries> {
        let format = self.open("format.npy")?.text()?;
        let sizes = self.items("shape.npy", whole)?;
        let shape = as_matrix_shape(&sizes)?;
        let (rows, columns) = match format.as_slice() {
            b"dia" => return self.diagonals(shape),
            b"bsr" => return self.blocks(shape),
            b"csr" => self.compressed(shape)?,
            b"csc" => self.compressed((shape.1, shape.0)).map(|(columns, rows)| (rows, columns))?,
            b"coo" if sizes.len() == 1 && self.has("coords.npy") => {
                let columns = self.indices("coords.npy", shape.1, usize::MAX)?;
                (limits::zeros(columns.len())?, columns)
            }
            b"coo" => (
                self.indices("row.npy", shape.0, usize::MAX)?,
                self.indices("col.npy", shape.1, usize::MAX)?,
            ),
            _ => refuse!("the format {} is not read; save the matrix's .tocsr()", quoted(&format)),
        };
        let count = if format == b"coo" { usize::MAX } else { rows.len() };
        Entries::checked(shape, rows, columns, self.first_items("data.npy", count, not_nan)?)
    }

    fn open(&mut self, name: &str) -> Result<Array<impl Read>> {
        Array::open(Expanding::new(self.zip.by_name(name)?, self.file_size))
    }

    fn items<T: Default>(
        &mut self,
        name: &str,
        convert: impl Fn(f64) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.first_items(name, usize::MAX, convert)
    }

    /// SciPy may leave spare room after the first `count`, with anything in it.
    fn first_items<T: Default>(
        &mut self,
        name: &str,
        count: usize,
        convert: impl Fn(f64) -> Result<T>,
    ) -> Result<Vec<T>> {
        let seen = Cell::new(0);
        let unless_spare = |item| {
            if seen.replace(seen.get() + 1) < count { convert(item) } else { Ok(T::default()) }
        };
        let items = self.open(name).and_then(|array| array.items(&unless_spare));
        let mut items = items.map_err(|fault| fault.during(name))?;
        items.truncate(count);
        Ok(items)
    }

    fn indices(&mut self, name: &str, size: usize, count: usize) -> Result<Vec<u32>> {
        self.first_items(name, count, |index| limits::check_index(whole(index)?, size))
    }

    /// The line of each entry, and its index within that line.
    fn compressed(&mut self, (size, length): (usize, usize)) -> Result<(Vec<u32>, Vec<u32>)> {
        let offsets = self.items("indptr.npy", whole)?;
        let within =
            self.indices("indices.npy", length, offsets.last().map_or(0, |&it| it as usize))?;
        Ok((Entries::lines(&offsets, size, within.len())?, within))
    }

    fn data<const N: usize>(&mut self) -> Result<Data<N>> {
        let array = self.open("data.npy")?;
        let Ok(sizes) = <[u64; N]>::try_from(&array.shape[..]) else {
            refuse!("data.npy must have {N} dimensions in this format");
        };
        let (sizes, by_columns) = (sizes.map(|size| size as usize), array.by_columns);
        let strides = std::array::from_fn(|axis| {
            let faster = if by_columns { &sizes[..axis] } else { &sizes[axis + 1..] };
            faster.iter().fold(1, |stride: usize, &size| stride.saturating_mul(size))
        });
        Ok(Data { values: array.items(&Ok)?, sizes, strides })
    }

    /// Zeros are padding, and are dropped, as SciPy does.
    fn diagonals(&mut self, shape: (usize, usize)) -> Result<Entries> {
        let (offsets, data) = (self.items("offsets.npy", |it| Ok(it as i64))?, self.data::<2>()?);
        if offsets.len() != data.sizes[0] {
            refuse!("the archive has {} diagonals, but {} offsets", data.sizes[0], offsets.len());
        }
        let mut entries = Entries::with_capacity(shape, 0)?;
        for (diagonal, offset) in offsets.into_iter().enumerate() {
            for column in 0..shape.1.min(data.sizes[1]) {
                let row = (column as i64).saturating_sub(offset);
                if (0..shape.0 as i64).contains(&row) && data.at([diagonal, column])? != 0.0 {
                    entries.push(row as u32, column as u32, data.at([diagonal, column])?)?;
                }
            }
        }
        Ok(entries)
    }

    fn blocks(&mut self, shape: (usize, usize)) -> Result<Entries> {
        let data = self.data::<3>()?;
        let [count, height, width] = data.sizes;
        if height == 0
            || width == 0
            || !shape.0.is_multiple_of(height)
            || !shape.1.is_multiple_of(width)
        {
            refuse!("blocks of {height} × {width} do not tile a {} × {} matrix", shape.0, shape.1);
        }
        let (rows, columns) = self.compressed((shape.0 / height, shape.1 / width))?;
        if rows.len() > count {
            refuse!("the archive has {count} blocks, but another number of indices");
        }
        let mut entries = Entries::with_capacity(shape, data.values.len())?;
        for (block, (row, column)) in rows.into_iter().zip(columns).enumerate() {
            let (top, left) = (row as usize * height, column as usize * width);
            for (i, j) in (0..height).flat_map(|i| (0..width).map(move |j| (i, j))) {
                entries.push((top + i) as u32, (left + j) as u32, data.at([block, i, j])?)?;
            }
        }
        Ok(entries)
    }
}
