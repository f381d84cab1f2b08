//! The values in single precision, for sweeps that would otherwise wait for memory.

use super::Layout;
use crate::executor::{Pieces, Team};
use crate::memory::Vector;
use crate::simd::{Isa, LANES, Lanes, widen};

/// The slots that one task rounds.
const TASK: usize = 4096;

/// How a product reads the values of a matrix.
pub(crate) trait Precision: Copy {
    type Stored: Copy + Sync;
    /// Whether to compile a separate loop for slices that share their values.
    const MAY_SHARE: bool = false;
    /// Whether a product takes the magnitudes of the vector too.
    const IS_ABSOLUTE: bool = false;

    fn value(stored: Self::Stored) -> f64;

    #[inline(always)]
    fn load<I: Isa>(isa: I, slot: &Slot<Self>) -> I::Vector {
        let mut lanes = [0.0; LANES];
        for lane in 0..LANES {
            lanes[lane] = Self::value(slot[lane]);
        }
        isa.load(&lanes)
    }

    /// Loads entries of the vector for a product.
    #[inline(always)]
    fn operands<I: Isa>(isa: I, lanes: &Lanes) -> I::Vector {
        if Self::IS_ABSOLUTE { isa.abs(isa.load(lanes)) } else { isa.load(lanes) }
    }

    #[inline(always)]
    fn term(stored: Self::Stored, operand: f64) -> f64 {
        Self::value(stored) * if Self::IS_ABSOLUTE { operand.abs() } else { operand }
    }
}

pub(crate) type Slot<P> = [<P as Precision>::Stored; LANES];

/// The values as they were given.
#[derive(Clone, Copy)]
pub(crate) struct Exact;

/// Their [`Rounded`] copy.
#[derive(Clone, Copy)]
pub(crate) struct Single;

/// [`Exact`] minus [`Single`].
#[derive(Clone, Copy)]
pub(crate) struct Remainder;

/// For the product |A| |x|.
#[derive(Clone, Copy)]
pub(crate) struct Magnitude;

impl Precision for Magnitude {
    type Stored = f64;
    const MAY_SHARE: bool = true;
    const IS_ABSOLUTE: bool = true;

    #[inline(always)]
    fn value(stored: f64) -> f64 {
        stored.abs()
    }
}

/// For the product A · 1 if it is `SIGNED`, and otherwise |A| · 1. It reads no vector.
#[derive(Clone, Copy)]
pub(crate) struct RowSum<const SIGNED: bool>;

impl<const SIGNED: bool> Precision for RowSum<SIGNED> {
    type Stored = f64;
    const MAY_SHARE: bool = true;

    #[inline(always)]
    fn value(stored: f64) -> f64 {
        if SIGNED { stored } else { stored.abs() }
    }

    #[inline(always)]
    fn operands<I: Isa>(isa: I, _: &Lanes) -> I::Vector {
        isa.splat(1.0)
    }

    #[inline(always)]
    fn term(stored: f64, _: f64) -> f64 {
        Self::value(stored)
    }
}

impl Precision for Exact {
    type Stored = f64;
    const MAY_SHARE: bool = true;

    #[inline(always)]
    fn value(stored: f64) -> f64 {
        stored
    }

    #[inline(always)]
    fn load<I: Isa>(isa: I, slot: &Lanes) -> I::Vector {
        isa.load(slot)
    }
}

impl Precision for Single {
    type Stored = f32;

    #[inline(always)]
    fn value(stored: f32) -> f64 {
        stored.into()
    }
}

impl Precision for Remainder {
    type Stored = f64;

    #[inline(always)]
    fn value(stored: f64) -> f64 {
        stored - f64::from(stored as f32)
    }
}

/// A layout, with its values in one precision.
#[derive(Clone, Copy)]
pub(crate) struct InPrecision<'a, P: Precision> {
    pub(super) layout: &'a Layout,
    /// As many as the layout has, which the unchecked reads rely on.
    pub(super) slots: &'a [Slot<P>],
}

impl Layout {
    #[inline(always)]
    pub fn exact(&self) -> InPrecision<'_, Exact> {
        InPrecision { layout: self, slots: &self.values.slots }
    }

    #[inline(always)]
    pub fn magnitudes(&self) -> InPrecision<'_, Magnitude> {
        InPrecision { layout: self, slots: &self.values.slots }
    }

    #[inline(always)]
    pub fn row_sums<const SIGNED: bool>(&self) -> InPrecision<'_, RowSum<SIGNED>> {
        InPrecision { layout: self, slots: &self.values.slots }
    }

    #[inline(always)]
    pub fn remainder(&self) -> InPrecision<'_, Remainder> {
        InPrecision { layout: self, slots: &self.values.slots }
    }
}

/// A copy of a layout's values in single precision.
#[derive(Default)]
pub(crate) struct Rounded(Vector);

impl Rounded {
    /// The size of the copy, which is also what it saves in each pass.
    pub fn bytes_for(layout: &Layout) -> usize {
        size_of_val(&*layout.values.slots) / 2
    }

    /// Returns false if a value lies outside the range of single precision.
    pub fn fill(&mut self, team: &Team<'_>, layout: &Layout) -> bool {
        self.0.allocate(layout.values.slots.len().div_ceil(2));
        let (exact, len) = (layout.values.slots.as_flattened(), TASK * LANES);
        let rounded = &mut bytemuck::cast_slice_mut(&mut self.0)[..exact.len()];
        !team.any(exact.len().div_ceil(len), Pieces::every(rounded, len), |task, rounded| {
            !widen(
                #[inline(always)]
                || round(&exact[task * len..], rounded),
            )
        })
    }

    #[inline(always)]
    pub fn of<'a>(&'a self, layout: &'a Layout) -> InPrecision<'a, Single> {
        let slots = &bytemuck::cast_slice(&self.0)[..layout.values.slots.len()];
        InPrecision { layout, slots }
    }
}

#[inline(always)]
fn round(exact: &[f64], rounded: &mut [f32]) -> bool {
    let mut fits = true;
    for (rounded, &exact) in rounded.iter_mut().zip(exact) {
        *rounded = exact as f32;
        fits &= rounded.is_normal() | (exact == 0.0);
    }
    fits
}
