//! The entries of a DIA slice, a diagonal at a time.

use super::{Format, Layout};
use crate::simd::{LANES, Lanes};

impl Layout {
    /// The offset j − i of each diagonal of a slice and its values, if the slice is stored so.
    #[inline(always)]
    pub fn by_diagonals(&self, slice: usize) -> Option<(&[i32], impl Iterator<Item = &Lanes>)> {
        let shape = self.structure.shape(slice);
        let slots = &self.values.slots[self.slot_range(slice)];
        let (slots, places) = (slots.as_flattened(), self.places(shape).iter());
        let values = places.filter_map(|&place| slots[place as usize..].first_chunk::<LANES>());
        (shape.format == Format::Dia)
            .then(|| (self.structure.diagonals(shape), values.take(shape.slots as usize)))
    }
}
