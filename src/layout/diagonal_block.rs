//! The 8 × 8 diagonal block of a slice, by columns.

use super::{Format, Precision, Slice};
use crate::simd::{Isa, LANES, Lanes, Simd};

/// The eight numbers from `LANES * 2 - lane` on are the unit vector of that lane, or zero if there
/// is no such lane.
static UNIT_VECTORS: [f64; 4 * LANES] = {
    let mut numbers = [0.0; 4 * LANES];
    numbers[2 * LANES] = 1.0;
    numbers
};

impl<P: Precision> Slice<'_, P> {
    /// The columns of the diagonal block's strictly lower triangle, or for a backward sweep of its
    /// strictly upper one.
    #[inline(always)]
    pub fn inner_columns<I: Isa>(&self, isa: I, forward: bool) -> [I::Vector; LANES] {
        let (shape, (slots, offsets)) = (self.shape(), self.contents());
        let (mut columns, centre) = ([isa.splat(0.0); LANES], shape.diagonal_slot());
        match shape.format {
            _ if shape.has_inner_columns() => {
                for (column, slot) in self.inner_slots().iter().enumerate() {
                    let is_later = |lane| if forward { lane > column } else { lane < column };
                    let mask: Lanes = std::array::from_fn(|lane| f64::from(is_later(lane)));
                    columns[column] = P::load(isa, slot) * isa.load(&mask);
                }
            }
            Format::Dia => {
                for step in 1..=if forward { centre } else { shape.slots as usize - 1 - centre } {
                    let slot = if forward { centre - step } else { centre + step };
                    if offsets[slot].unsigned_abs() as usize >= LANES {
                        break;
                    }
                    scatter_diagonal(
                        isa,
                        P::load(isa, self.slot(slot)),
                        offsets[slot],
                        &mut columns,
                    );
                }
            }
            Format::Ell16 | Format::Ell32 | Format::Bsr | Format::Dense => {
                if let Some([sub, sup]) = self.chain(isa) {
                    let (diagonal, offset) = if forward { (sub, -1) } else { (sup, 1) };
                    scatter_diagonal(isa, diagonal, offset, &mut columns);
                }
            }
            Format::Csr => {
                let mut entries = [[0.0; LANES]; LANES];
                for lane in 0..LANES as i32 {
                    let (first_place, offsets) = self.csr_row(lane as usize);
                    let earlier = if forward { 0..lane } else { lane + 1..LANES as i32 };
                    let first = offsets.partition_point(|&offset| offset < earlier.start);
                    let offsets = offsets[first..].iter().take_while(|&&it| it < earlier.end);
                    for (&offset, &value) in
                        offsets.zip(&slots.as_flattened()[first_place + first..])
                    {
                        entries[offset as usize][lane as usize] = P::value(value);
                    }
                }
                for column in 0..LANES {
                    columns[column] = isa.load(&entries[column]);
                }
            }
        }
        columns
    }
}

/// Adds each entry of the diagonal at this offset to its column.
#[inline(always)]
fn scatter_diagonal<I: Isa>(
    isa: I,
    diagonal: I::Vector,
    offset: i32,
    columns: &mut [I::Vector; LANES],
) {
    let masks = &UNIT_VECTORS[(LANES as i32 + offset) as usize..][..2 * LANES];
    for column in 0..LANES {
        let mask: Lanes = std::array::from_fn(|lane| masks[LANES - column + lane]);
        columns[column] = diagonal.mul_add(isa.load(&mask), columns[column]);
    }
}
