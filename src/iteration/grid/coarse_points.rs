//! The places on the coarse level of the coarse points of a tile.
//!
//! Consecutive cells have their coarse points in two colours by turns, so a tile is unzipped into
//! four quarters.

use super::arena::Access;
use super::cells::{Cells, HALF, Place};
use super::changes::{Changes, Stale};
use crate::simd::{Isa, Singles, WIDTH};

const QUARTER: usize = WIDTH / 4;

pub(super) struct CoarsePoints {
    /// For each half of a tile: the places in a field of its even lanes, and of its odd ones.
    halves: Vec<[Place; 2]>,
    /// The cell of each of those.
    cells: Vec<[u32; 2]>,
}

impl CoarsePoints {
    pub fn new(fine: &Cells, coarse: &Cells) -> Self {
        let first = [0, 1, 2].map(|k| (coarse.origin[k] - fine.origin[k] / 2) as isize);
        let (mut halves, mut cells) =
            (Vec::with_capacity(fine.count() / HALF), Vec::with_capacity(fine.count() / HALF));
        for line in 0..fine.counts[1] * fine.counts[2] {
            let (y, z) = ((line % fine.counts[1]) as isize, (line / fine.counts[1]) as isize);
            let positions = [0, 1].map(|x| [first[0] + x, first[1] + y, first[2] + z]);
            let offsets = (0..fine.counts[0] / HALF).map(|k| k * QUARTER);
            let [places, first_cells] = [Cells::locate, Cells::in_array]
                .map(|find| positions.map(|it| find(coarse, 0, it)));
            halves.extend(offsets.clone().map(|offset| places.map(|it| it + offset)));
            cells.extend(offsets.map(|offset| first_cells.map(|it| (it + offset) as u32)));
        }
        Self { halves, cells }
    }

    /// The place of each quarter of an unzipped tile. The last tile may have only one half.
    #[inline(always)]
    fn quarters(&self, tile: usize) -> [Option<Place>; 4] {
        let (first, second) = (self.halves[2 * tile], self.halves.get(2 * tile + 1));
        [Some(first[0]), second.map(|it| it[0]), Some(first[1]), second.map(|it| it[1])]
    }

    #[inline(always)]
    pub fn store<I: Isa>(
        &self,
        coarse: Access<'_, I>,
        field: Place,
        tile: usize,
        values: I::Singles,
    ) {
        let values: [[f32; QUARTER]; 4] = bytemuck::cast(values.unzip().floats());
        for (place, values) in self.quarters(tile).into_iter().zip(values) {
            if let Some(place) = place {
                coarse.write(field + place, values);
            }
        }
    }

    #[inline(always)]
    pub fn load<I: Isa>(&self, coarse: Access<'_, I>, field: Place, tile: usize) -> I::Singles {
        let mut values = [[0.0; QUARTER]; 4];
        for (place, values) in self.quarters(tile).into_iter().zip(&mut values) {
            if let Some(place) = place {
                *values = coarse.read(field + place);
            }
        }
        coarse.isa.load_singles(&bytemuck::cast(values)).zip()
    }

    /// Counts the coarse points of the stale cells as changed.
    pub fn pass_on(&self, fine: &Changes, coarse: &mut Changes) {
        let halves =
            fine.stale(Stale::CoarseRows).iter().flat_map(|&cells| [cells & 0xffff, cells >> HALF]);
        for (cells, firsts) in halves.zip(&self.cells).filter(|it| it.0 != 0) {
            for (parity, &first) in firsts.iter().enumerate() {
                coarse.add_from(first as usize, even_bits(cells >> parity));
            }
        }
    }
}

/// Bits 0, 2, …, 14, side by side.
fn even_bits(bits: u32) -> u32 {
    let steps = [(1, 0x3333), (2, 0x0f0f), (4, 0x00ff)];
    steps.into_iter().fold(bits & 0x5555, |bits, (shift, mask)| (bits | bits >> shift) & mask)
}
