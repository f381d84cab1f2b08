//! A value for each row, stored once if it is uniform.

use std::ops::Range;

use super::{TILE, Tile, ZEROS};
use crate::memory::Vector;
use crate::simd::{LANES, Lanes};

/// A uniform value is kept as one tile, so kernels read both kinds alike and it costs no bandwidth.
pub(crate) enum Field {
    Zero,
    Uniform(Box<Tile>),
    Each(Vector),
}

impl Field {
    pub fn uniform(value: f64) -> Self {
        if value == 0.0 {
            Self::Zero
        } else {
            Self::Uniform(Box::new(Tile([[value; LANES]; TILE])))
        }
    }

    pub fn set_uniform(&mut self, value: f64) {
        match self {
            Self::Uniform(values) => values.0.fill([value; LANES]),
            _ => *self = Self::uniform(value),
        }
    }

    /// Room for a value in every row, to be filled by the caller.
    pub fn by_row(&mut self, slices: usize) -> &mut Vector {
        match self {
            Self::Each(values) => values,
            _ => {
                *self = Self::Each(Vector::zeros(slices));
                self.by_row(slices)
            }
        }
    }

    pub fn as_uniform(&self) -> Option<f64> {
        (!matches!(self, Self::Each(_))).then(|| self.at(0))
    }

    /// The values of at most [`TILE`] slices.
    #[inline(always)]
    pub fn tile(&self, tile: &Range<usize>) -> &[Lanes] {
        let rest = match self {
            Self::Zero => &ZEROS.0,
            Self::Uniform(values) => &values.0,
            Self::Each(values) => &values[tile.start..],
        };
        &rest[..tile.end - tile.start]
    }

    /// The values of at most as many rows as a tile has.
    #[inline(always)]
    pub fn rows(&self, rows: &Range<usize>) -> &[f64] {
        match self {
            Self::Each(values) => &values.as_flattened()[rows.clone()],
            uniform => &uniform.tile(&(0..TILE)).as_flattened()[..rows.len()],
        }
    }

    /// The values from a row on: all of them, or as many as a tile has.
    #[inline(always)]
    pub fn starting_at(&self, row: usize) -> &[f64] {
        match self {
            Self::Each(values) => &values.as_flattened()[row..],
            uniform => uniform.tile(&(0..TILE)).as_flattened(),
        }
    }

    #[inline(always)]
    pub fn at(&self, row: usize) -> f64 {
        match self {
            Self::Zero => 0.0,
            Self::Uniform(values) => values.0[0][0],
            Self::Each(values) => values.as_flattened()[row],
        }
    }
}
