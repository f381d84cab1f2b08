//! The modulus step on a stencil whose values seldom change from one slice to the next.
//!
//! The division, the factors of the scan and the products with the gain g are made once for each
//! set of values. A row then takes one multiply-add for each vector that it reads:
//!
//! ```text
//! sweep:   y ← (1 + g (D − Ω)) z + gΩx + g (q + φ) + g (A − D) y,   g = −2c / (Ω + D/α)
//! Jacobi:  x ← g (D − Ω) z + (1 + gΩ) x + g (q + φ) + g (A − D) z,  g = −2 / (Ω + D/α)
//! ```

use std::cell::Cell;
use std::hint::black_box;

use super::coefficients::{Diagonals, share};
use crate::kernel::scan::{self, Maps, Unbounded};
use crate::kernel::splitting::{Task, prefetch_upcoming};
use crate::kernel::{Interval, in_order};
use crate::layout::{StencilRun, ViewMut};
use crate::simd::{Isa, LANES, Lanes, Simd, inlined};

/// The factor of each vector in that sum.
struct Factors<V, const FAR: usize> {
    z: V,
    x: V,
    gain: V,
    behind: V,
    ahead: V,
    far: [V; FAR],
}

impl<V: Simd, const FAR: usize> Factors<V, FAR> {
    #[inline(always)]
    fn new<const FORWARD: bool, const IS_SWEEP: bool>(
        isa: impl Isa<Vector = V>,
        task: &Task<'_>,
        (stencil, key): (StencilRun<'_>, u32),
    ) -> Self {
        let (near, [behind, ahead]) = (stencil.near(key), if FORWARD { [0, 2] } else { [2, 0] });
        let (diagonal, one) = (isa.load(&near[1]), isa.splat(1.0));
        let (shift, factor) = Diagonals::new(isa, task).at(diagonal);
        let gain = if IS_SWEEP { isa.splat(share(task.triangle)) * factor } else { factor };
        let mut far = [gain; FAR];
        for (k, far) in far.iter_mut().enumerate() {
            *far = gain * isa.load(stencil.far(key, k));
        }
        Self {
            z: if IS_SWEEP {
                gain.mul_add(diagonal - shift, one)
            } else {
                gain * (diagonal - shift)
            },
            x: if IS_SWEEP { gain * shift } else { gain.mul_add(shift, one) },
            gain,
            behind: gain * isa.load(&near[behind]),
            ahead: gain * isa.load(&near[ahead]),
            far,
        }
    }
}

/// z or y at a fixed distance from each row.
#[derive(Clone, Copy)]
enum Operand<'a> {
    Stored(&'a [[Cell<f64>; LANES]]),
    Unprojected(&'a [Lanes]),
}

impl Operand<'_> {
    #[inline(always)]
    fn at<I: Isa>(self, isa: I, k: usize, [lower, upper]: [I::Vector; 2]) -> I::Vector {
        match self {
            Self::Stored(y) => isa.load_cells(&y[k]),
            Self::Unprojected(x) => isa.load(&x[k]).within(lower, upper),
        }
    }
}

/// A sweep or a Jacobi step with `FAR` far entries. The rows of y that it reads overlap those that it
/// writes, so they are cells. If it `PROJECTS`, it reads y only behind the sweep, and clamps x for z.
#[inline(always)]
pub(super) fn step<
    I: Isa,
    const FAR: usize,
    const FORWARD: bool,
    const IS_SWEEP: bool,
    const PROJECTS: bool,
>(
    isa: I,
    task: &Task<'_>,
    stencil: StencilRun<'_>,
    mut y: ViewMut<'_>,
    new_x: &mut [Lanes],
) {
    let (len, window, upcoming) = (new_x.len(), y.range(), task.upcoming);
    let mut incoming = scan::incoming::<I, FORWARD>(isa, y.view(), &task.slices);
    let cells = Cell::from_mut(y[&window].as_flattened_mut()).as_slice_of_cells();
    let all_x = task.unprojected.as_ref().map_or(&[][..], |x| x[&window].as_flattened());
    let first_row = (task.slices.start - window.start) * LANES;
    let shifted = inlined(
        #[inline(always)]
        |offset: isize, is_swept: bool| {
            let first = first_row.wrapping_add_signed(offset);
            if PROJECTS && !is_swept {
                Operand::Unprojected(&all_x[first..].as_chunks().0[..len])
            } else {
                Operand::Stored(&cells[first..].as_chunks().0[..len])
            }
        },
    );
    // If the compiler knew that these overlap, it would make one from another by a slow shuffle.
    let direction = black_box(if FORWARD { 1 } else { -1 });
    let (behind, ahead) = (shifted(-direction, false), shifted(direction, false));
    let own = &cells[first_row..].as_chunks::<LANES>().0[..len];
    let mut far = [ahead; FAR];
    for (k, far) in far.iter_mut().enumerate() {
        *far = shifted(stencil.far_offset(k), IS_SWEEP && (k < FAR / 2) == FORWARD);
    }
    let Interval { lower, upper } = task.system.bounds.row(0);
    let bounds = [isa.splat(lower), isa.splat(upper)];
    let (offsets, x) = (&task.offsets[..len], &task.x[..len]);
    let inverse_share = isa.splat(share(task.triangle).recip());

    let mut rest = 0..len;
    while !rest.is_empty() {
        let same = stencil.split_off_equal::<FORWARD>(&mut rest);
        let key = stencil.key(same.start);
        let factors = Factors::<_, FAR>::new::<FORWARD, IS_SWEEP>(isa, task, (stencil, key));
        // Spares the loop its checks of bounds.
        assert!(same.end <= len);
        for k in in_order(same, FORWARD) {
            prefetch_upcoming(upcoming, k);
            let x = isa.load(&x[k]);
            let z = if PROJECTS { x.within(bounds[0], bounds[1]) } else { isa.load_cells(&own[k]) };
            let of_row = factors.z.mul_add(z, isa.absorbent());
            let of_row = factors.gain.mul_add(isa.load(&offsets[k]), factors.x.mul_add(x, of_row));
            let mut of_others = factors.ahead * ahead.at(isa, k, bounds);
            for (factor, y) in factors.far.into_iter().zip(far) {
                of_others = factor.mul_add(y.at(isa, k, bounds), of_others);
            }
            let offset = (of_row + of_others) - isa.absorbent();
            new_x[k] = if IS_SWEEP {
                let maps = Maps { offset, factor: factors.behind, lower: z, upper: z };
                let solved = scan::solve::<I, Unbounded, FORWARD>(isa, maps, incoming);
                incoming = scan::outgoing::<I, FORWARD>(isa, &solved.lanes());
                own[k].iter().zip(solved.lanes()).for_each(|(cell, value)| cell.set(value));
                (solved - z).mul_add(inverse_share, x).lanes()
            } else {
                factors.behind.mul_add(behind.at(isa, k, bounds), offset).lanes()
            };
        }
    }
}
