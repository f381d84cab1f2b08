//! One pass over the rows of a measured iterate: its backward errors, and a bound on its error.
//!
//! Row i has the terms tᵢ = (|A||z| + |q| + |φ| + |φ′||z|)ᵢ, the stiffness sᵢ = aᵢᵢ + φ′ᵢ and the
//! residual rᵢ = clamp(wᵢ, sᵢ(zᵢ − uᵢ), sᵢ(zᵢ − lᵢ)). Its componentwise backward error |rᵢ| / tᵢ is
//! the same in any units (Oettli and Prager, *Compatibility of approximate solution of linear
//! equations with given error bounds for coefficients and right-hand sides*).

use std::ops::Range;

use super::{PhiScratch, Slopes, System, TILE, Tile, ZEROS, pieces};
use crate::layout::{SECTION_ROWS, View};
use crate::simd::{Isa, LANES, LEAST_EXACT, Lanes, Simd, vectorised};

/// The share of its terms that rounding leaves in w. Sweeps with a factor near 2 come to rest just
/// below it.
pub(crate) const NOISE: f64 = 8.0 * f64::EPSILON;
/// The Jacobi step that this leaves, over z, where the terms are a few times the diagonal one.
pub(crate) const STEP_NOISE: f64 = 4.0 * NOISE;
/// The stiffness of a row without a positive one, which is either on its bound or far from it.
const RIGID: f64 = 1e300;

/// Besides a rounding for each product, w has those of q and of a φ that is right to a few places.
const OTHER_ROUNDINGS: usize = 8;
const LANE_NUMBERS: Lanes = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
/// A residual may change the multiplier of a single contact by this many times itself.
const LEVERAGE: f64 = 10.0;

/// What the pass finds in some rows. A row is *held* if it is fixed, or pressed onto a bound by
/// more than its noise.
#[derive(Clone, Copy, Default)]
pub(crate) struct BackwardError {
    /// The root mean square of |rᵢ| / (tᵢ + floorᵢ), in the worst section.
    pub componentwise: f64,
    /// The longest Jacobi step with one rounding, max (|rᵢ| + ε tᵢ) / sᵢ, and the sum of rᵢ / sᵢ.
    pub step: f64,
    pub net_step: f64,
    /// max (|rᵢ| + rounding) / (sᵢ − Σⱼ≠ᵢ |aᵢⱼ|). It is infinite unless all rows are strictly
    /// dominant.
    pub bound: f64,
    /// The same for the rows that are not held, with zᵢ as the unit of each unknown: max (|rᵢ| +
    /// rounding) / (sᵢ |zᵢ| − Σⱼ≠ᵢ |aᵢⱼ zⱼ|). It bounds the relative error of each entry.
    pub relative_bound: f64,
    /// The norms of [`NOISE`] · t and of |q| + |φ| in the rows that are not held.
    pub noise: f64,
    pub load: f64,
    /// The least (|qᵢ| + |φᵢ|) / tᵢ in such a row with a load.
    pub faintest_load: f64,
    /// The held rows, and the greatest |wᵢ| / sᵢ among them.
    pub held: f64,
    pub largest_multiplier: f64,
    /// The least of max(distance to a bound, |wᵢ| / sᵢ) over the rows that are not fixed.
    pub least_clearance: f64,
    pub largest_z: f64,
}

impl BackwardError {
    /// The longest Jacobi step over the largest entry of z.
    pub fn normwise(&self) -> f64 {
        self.step / (self.largest_z + LEAST_EXACT / f64::EPSILON)
    }

    /// Whether no method could make the residual much smaller.
    pub fn is_at_rounding(&self) -> bool {
        self.componentwise <= NOISE
    }

    /// The multiplier |wᵢ| / sᵢ that the residuals of the free rows could cancel.
    pub fn doubtful_multiplier(&self) -> f64 {
        LEVERAGE * (self.step + self.net_step.abs())
    }

    /// Whether the residual leaves it open if some row belongs on its bound.
    pub fn has_doubtful_row(&self) -> bool {
        self.least_clearance <= self.doubtful_multiplier()
    }

    /// Whether there is such a row, and no row is held beyond that doubt.
    pub fn has_only_doubtful_contact(&self) -> bool {
        self.has_doubtful_row() && self.largest_multiplier <= self.doubtful_multiplier()
    }

    /// For the rows of both.
    pub fn merge(self, other: Self) -> Self {
        let worse =
            |a: f64, b: f64| if a.is_nan() || b.is_nan() { f64::INFINITY } else { a.max(b) };
        Self {
            componentwise: worse(self.componentwise, other.componentwise),
            step: worse(self.step, other.step),
            net_step: self.net_step + other.net_step,
            bound: worse(self.bound, other.bound),
            relative_bound: worse(self.relative_bound, other.relative_bound),
            noise: self.noise.hypot(other.noise),
            load: self.load.hypot(other.load),
            faintest_load: self.faintest_load.min(other.faintest_load),
            held: self.held + other.held,
            largest_multiplier: self.largest_multiplier.max(other.largest_multiplier),
            least_clearance: self.least_clearance.min(other.least_clearance),
            largest_z: self.largest_z.max(other.largest_z),
        }
    }
}

/// q + φ(z), and the slopes of φ that the pass takes.
#[derive(Clone, Copy)]
pub(crate) struct Offsets<'a> {
    pub values: View<'a>,
    /// The least that the caller has promised, which makes the bound a proof, or else those at z.
    slopes: Slopes<'a>,
}

impl<'a> Offsets<'a> {
    pub fn at(
        system: &'a System<'_>,
        scratch: &'a mut PhiScratch,
        slices: &Range<usize>,
        z: View<'_>,
    ) -> Self {
        if let Some(least) = system.least_slope() {
            return Self {
                values: system.offsets_at(scratch, slices, z),
                slopes: Slopes::Uniform(least),
            };
        }
        let (values, slopes) =
            system.offsets_and_slopes_at((system.q, f64::MIN), scratch, slices, z);
        Self { values, slopes: slopes.into() }
    }
}

/// How much of a [`BackwardError`] a pass finds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    /// `componentwise`, `step`, `bound`, `noise` and `largest_z`, which are all that a dominant
    /// matrix needs. It takes half of the time.
    Brief,
    Full,
}

/// For at most a section. Norms are multiplied by `scale` while they are squared.
pub(crate) fn backward_error(
    system: &System<'_>,
    slices: &Range<usize>,
    ([z, w], offsets): ([View<'_>; 2], Offsets<'_>),
    (floor, scale, detail): (Option<View<'_>>, f64, Detail),
) -> BackwardError {
    match detail {
        Detail::Brief => pass::<false>(system, slices, ([z, w], offsets), (floor, scale)),
        Detail::Full => pass::<true>(system, slices, ([z, w], offsets), (floor, scale)),
    }
}

fn pass<const FULL: bool>(
    system: &System<'_>,
    slices: &Range<usize>,
    ([z, w], offsets): ([View<'_>; 2], Offsets<'_>),
    (floor, scale): (Option<View<'_>>, f64),
) -> BackwardError {
    let [mut products, mut row_sums, mut diagonal] = [(); 3].map(|()| Tile(ZEROS.0));
    let roundings =
        (system.layout.longest_row_of(slices) + OTHER_ROUNDINGS) as f64 * f64::EPSILON / 2.0;
    vectorised!(system.level, |isa| {
        let mut sums = Sums::new(isa);
        for tile in pieces(slices, TILE, true) {
            system.magnitudes(&tile, z, [&mut products.0, &mut diagonal.0]);
            let may_be_dominant = sums.bound.lanes().iter().all(|bound| bound.is_finite());
            if may_be_dominant {
                system.row_sums(&tile, z, [&mut row_sums.0, &mut diagonal.0]);
            } else if !system.has_positive_diagonal() {
                tile.clone()
                    .zip(&mut diagonal.0)
                    .for_each(|(slice, it)| *it = *system.layout.diagonals(slice));
            }
            let len = tile.len();
            let [z, w, values] = [&z, &w, &offsets.values].map(|vector| &vector[&tile][..len]);
            let (q, (lower, upper)) = (&system.q[tile.clone()], system.bounds.tile(&tile));
            let floor = &floor.as_ref().map_or(&ZEROS.0[..], |floor| &floor[&tile])[..len];
            let (slopes, least_slope) = offsets.slopes.tile(&tile);
            for k in 0..len {
                let (q, own) = (isa.load(&q[k]), isa.load(&z[k]));
                let mut rows = Rows {
                    z: own,
                    w: isa.load(&w[k]),
                    lower: isa.load(&lower[k]),
                    upper: isa.load(&upper[k]),
                    load: isa.abs(q) + isa.abs(isa.load(&values[k]) - q),
                    slope: isa.load(&slopes[k]) + isa.splat(least_slope),
                    diagonal: isa.load(&diagonal.0[k]),
                    products: isa.load(&products.0[k]),
                    row_sum: isa.load(&row_sums.0[k]),
                    floor: isa.load(&floor[k]),
                };
                // The rows that fill up the last slice count as fixed.
                let left = system.size() - (tile.start + k) * LANES;
                if left < LANES {
                    let (left, lanes) = (isa.splat(left as f64), isa.load(&LANE_NUMBERS));
                    rows.lower = left.if_above(lanes, rows.lower, own);
                    rows.upper = left.if_above(lanes, rows.upper, own);
                }
                sums.add::<_, FULL>(
                    isa,
                    rows,
                    [isa.splat(roundings), isa.splat(scale)],
                    may_be_dominant,
                );
            }
        }
        sums.total(system.size().clamp(1, SECTION_ROWS), scale)
    })
}

struct Rows<V> {
    z: V,
    w: V,
    lower: V,
    upper: V,
    /// |q| + |φ|, and φ′.
    load: V,
    slope: V,
    diagonal: V,
    /// |A| |z| and |A| · 1.
    products: V,
    row_sum: V,
    floor: V,
}

/// A [`BackwardError`] for each lane, with squares in place of norms.
struct Sums<V> {
    componentwise: V,
    step: V,
    net_step: V,
    bound: V,
    relative_bound: V,
    noise: V,
    load: V,
    faintest_load: V,
    held: V,
    largest_multiplier: V,
    least_clearance: V,
    largest_z: V,
}

impl<V: Simd> Sums<V> {
    #[inline(always)]
    fn new<I: Isa<Vector = V>>(isa: I) -> Self {
        let (zero, infinity) = (isa.splat(0.0), isa.splat(f64::INFINITY));
        Self {
            componentwise: zero,
            step: zero,
            net_step: zero,
            bound: zero,
            relative_bound: zero,
            noise: zero,
            load: zero,
            faintest_load: infinity,
            held: zero,
            largest_multiplier: zero,
            least_clearance: infinity,
            largest_z: zero,
        }
    }

    #[inline(always)]
    fn add<I: Isa<Vector = V>, const FULL: bool>(
        &mut self,
        isa: I,
        rows: Rows<V>,
        [roundings, scale]: [V; 2],
        may_be_dominant: bool,
    ) {
        let Rows { z, w, lower, upper, load, slope, diagonal, products, row_sum, floor } = rows;
        let (zero, one, infinity) = (isa.splat(0.0), isa.splat(1.0), isa.splat(f64::INFINITY));
        let (size, tangent) = (isa.abs(z), diagonal + slope);
        let terms = isa.abs(slope).mul_add(size, products + load);
        let stiffness = tangent.if_above(zero, tangent, isa.splat(RIGID));
        let (compliance, noise) = (one / stiffness, isa.splat(NOISE) * terms);
        let (below, above) = (z - lower, upper - z);
        let (least, most) = (zero - stiffness * above, stiffness * below);
        let residual = w.within(least, most);
        // What presses a row onto its bound.
        let force = below.if_above(zero, zero, w).at_least(above.if_above(zero, zero, zero - w));
        let force = upper.if_above(lower, force, infinity);

        let least_floor = isa
            .abs(tangent)
            .mul_add(isa.splat(LEAST_EXACT / f64::EPSILON), isa.splat(f64::MIN_POSITIVE));
        let inverse = one / (terms + floor + least_floor);
        self.componentwise = (residual * inverse).mul_add(residual * inverse, self.componentwise);
        let step = isa.splat(f64::EPSILON).mul_add(terms, isa.abs(residual)) * compliance;
        self.step = self.step.at_least(force.if_above(noise, zero, step));
        let free_noise = force.if_above(noise, zero, noise * scale);
        self.noise = free_noise.mul_add(free_noise, self.noise);
        self.largest_z = self.largest_z.at_least(size);

        // The residual is monotone in w, so its extremes lie at the ends of w's range.
        let doubt = roundings * terms;
        let worst =
            (w + doubt).within(least, most).at_least(zero - (w - doubt).within(least, most));
        let own = tangent + isa.abs(diagonal);
        if may_be_dominant {
            let margin = own - row_sum - roundings * (row_sum + isa.abs(slope));
            let bound = margin.if_above(zero, worst / margin, infinity);
            self.bound = self.bound.at_least(upper.if_above(lower, bound, zero));
        }
        if !FULL {
            return;
        }

        let margin = own * size - products - doubt;
        let bound = margin.if_above(zero, worst / margin, infinity);
        self.relative_bound = self.relative_bound.at_least(force.if_above(noise, zero, bound));

        self.net_step = residual.mul_add(compliance, self.net_step);
        let free_load = force.if_above(noise, zero, load);
        self.load = (free_load * scale).mul_add(free_load * scale, self.load);
        self.faintest_load =
            self.faintest_load.at_most(free_load.if_above(zero, load * inverse, infinity));
        self.held = self.held + force.if_above(noise, one, zero);
        let multiplier = isa.abs(w) * compliance;
        let of_held = upper.if_above(lower, force.if_above(noise, multiplier, zero), zero);
        self.largest_multiplier = self.largest_multiplier.at_least(of_held);
        let unless_rigid =
            tangent.if_above(zero, multiplier, force.if_above(noise, infinity, zero));
        let clearance = below.at_most(above).at_least(unless_rigid);
        self.least_clearance =
            self.least_clearance.at_most(upper.if_above(lower, clearance, infinity));
    }

    #[inline(always)]
    fn total(self, rows: usize, scale: f64) -> BackwardError {
        let greatest = |lanes: Lanes| lanes.into_iter().fold(0.0, f64::max);
        let least = |lanes: Lanes| lanes.into_iter().fold(f64::INFINITY, f64::min);
        BackwardError {
            componentwise: (self.componentwise.total() / rows as f64).sqrt(),
            step: greatest(self.step.lanes()),
            net_step: self.net_step.total(),
            // Allows for the rounding of the quotient itself, and for underflow.
            bound: greatest(self.bound.lanes()) * (1.0 + NOISE) + f64::MIN_POSITIVE,
            relative_bound: greatest(self.relative_bound.lanes()),
            noise: self.noise.total().sqrt() / scale,
            load: self.load.total().sqrt() / scale,
            faintest_load: least(self.faintest_load.lanes()),
            held: self.held.total(),
            largest_multiplier: greatest(self.largest_multiplier.lanes()),
            least_clearance: least(self.least_clearance.lanes()),
            largest_z: greatest(self.largest_z.lanes()),
        }
    }
}
