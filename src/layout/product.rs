//! The sparse matrix-vector product of one slice.

use std::ops::Range;

use super::{Format, Precision, Side, Slice, View};
use crate::simd::{Isa, LANES, Simd, keep_rolled};

impl<P: Precision> Slice<'_, P> {
    /// `sum` plus the product of these rows with `x`.
    #[inline(always)]
    pub fn product<I: Isa>(&self, isa: I, x: View<'_>, sum: I::Vector) -> I::Vector {
        let own = P::operands(isa, self.own(x));
        let mut near = self.diagonal(isa) * own;
        if let Some([sub, sup]) = self.chain(isa) {
            let (previous, next) = (self.adjacent(isa, x, false), self.adjacent(isa, x, true));
            near = sub.mul_add(previous, sup.mul_add(next, near));
        }
        near + self.far(isa, x, Side::Both, sum)
    }

    /// The product with the rows of `x` that a sweep has passed. The others must be zero.
    #[inline(always)]
    pub fn behind<I: Isa>(&self, isa: I, x: View<'_>, forward: bool) -> I::Vector {
        let zero = isa.splat(0.0);
        let far = self.far(isa, x, if forward { Side::Lower } else { Side::Upper }, zero);
        let Some([sub, sup]) = self.chain(isa) else { return far };
        let passed = P::operands(isa, self.neighbour(x, !forward));
        if forward {
            sub.mul_add(passed.slide(zero, LANES - 1), far)
        } else {
            sup.mul_add(zero.slide(passed, 1), far)
        }
    }

    /// `sum` plus the product with `x` of the entries that are neither the diagonal nor the chain.
    /// With one triangle, the entries of the diagonal block may be left out.
    #[inline(always)]
    pub fn far<I: Isa>(&self, isa: I, x: View<'_>, side: Side, mut sum: I::Vector) -> I::Vector {
        if self.shape().has_inner_columns() && side == Side::Both {
            let mut inner = isa.splat(0.0);
            for (column, &operand) in self.inner_slots().iter().zip(self.own(x)) {
                inner = P::load(isa, column).mul_add(P::operands(isa, &[operand; LANES]), inner);
            }
            sum = sum + inner;
        }
        match self.shape().format {
            Format::Dia => self.dia_product(isa, x, side, sum),
            Format::Ell16 => self.ellpack_product::<I, true>(isa, x, side, sum),
            Format::Ell32 => self.ellpack_product::<I, false>(isa, x, side, sum),
            Format::Bsr => sum + isa.load(&self.bsr_product(x, side)),
            Format::Dense => sum + isa.load(&self.dense_product(x, side)),
            Format::Csr => {
                let mut sums = [0.0; LANES];
                for (lane, sum) in sums.iter_mut().enumerate() {
                    *sum = self.csr_row_product(lane, x);
                }
                sum + isa.load(&sums)
            }
        }
    }

    #[inline(always)]
    fn dia_product<I: Isa>(
        &self,
        isa: I,
        x: View<'_>,
        side: Side,
        mut sum: I::Vector,
    ) -> I::Vector {
        let shape = self.shape();
        let after = shape.diagonal_slot() + 1 + usize::from(shape.chained);
        if side != Side::Upper {
            sum = self.add_diagonals(isa, x, 0..shape.before as usize, sum);
        }
        if side != Side::Lower {
            sum = self.add_diagonals(isa, x, after..shape.slots as usize, sum);
        }
        sum
    }

    #[inline(always)]
    fn add_diagonals<I: Isa>(
        &self,
        isa: I,
        x: View<'_>,
        Range { start: mut slot, end }: Range<usize>,
        mut sum: I::Vector,
    ) -> I::Vector {
        // Three terms at a time keep the sum of a wide stencil off the critical path.
        for _ in 0..(end - slot) / 3 {
            // SAFETY: `dia_product` passes slots of the shape, and `far` has checked its format.
            let [a, b, c] = unsafe {
                [
                    self.shifted(isa, x, slot),
                    self.shifted(isa, x, slot + 1),
                    self.shifted(isa, x, slot + 2),
                ]
            };
            sum = sum + a[0].mul_add(a[1], b[0].mul_add(b[1], c[0] * c[1]));
            slot += 3;
            keep_rolled();
        }
        for slot in slot..end {
            // SAFETY: as above.
            let [values, operand] = unsafe { self.shifted(isa, x, slot) };
            sum = values.mul_add(operand, sum);
            keep_rolled();
        }
        sum
    }

    #[inline(always)]
    fn ellpack_product<I: Isa, const SHORT: bool>(
        &self,
        isa: I,
        x: View<'_>,
        side: Side,
        mut sum: I::Vector,
    ) -> I::Vector {
        let (far, [all_lower, no_lower]) = (self.shape().before as usize, self.shape().one_sided);
        let slots = match side {
            Side::Lower => 0..far - usize::from(no_lower),
            Side::Upper => usize::from(all_lower)..far,
            Side::Both => 0..far,
        };
        for slot in slots {
            // SAFETY: these are far slots, and `far` has checked the format.
            let [values, operand] = unsafe { self.gathered::<I, SHORT>(isa, x, slot) };
            sum = values.mul_add(operand, sum);
            keep_rolled();
        }
        sum
    }
}
