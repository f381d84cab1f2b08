//! Chooses the coarse rows and the interpolation from them, from the matrix alone.
//!
//! This is classical coarsening (Ruge and Stüben, *Algebraic multigrid*) with a greedy choice of
//! coarse rows. A row reaches to distance two only where a strong neighbour shares no coarse row
//! with it (De Sterck, Falgout, Nolting and Yang, *Distance-two interpolation for parallel
//! algebraic multigrid*).

use crossbeam::utils::CachePadded;

use super::lists::{Lists, Staged, Weight};
use super::scaling::Scaling;
use crate::executor::Team;
use crate::layout::Layout;
use crate::memory::{large_vec, release, zeroed_vec};

/// A negative entry is strong from this fraction of its row's most negative one.
const STRONG: f64 = 0.15;
/// A row whose strong entries add up to less than this much of its diagonal needs no coarse grid.
const NEGLIGIBLE: f64 = 0.1;
/// A row with more strong entries is left to the smoother, as each neighbour would read them all.
const MOST_STRONG: usize = 256;
/// Weights below this fraction of a row's largest are dropped.
const SMALL_WEIGHT: f32 = 0.35;
/// Interpolation weights may add up to the inverse of this. Much more than 1 would amplify errors.
const LEAST_DENOMINATOR: f64 = 0.8;
/// A coarser level must shed one row in this many, or it is not worth its cost.
const LEAST_SHRINKAGE: usize = 5;
const FINE: u32 = u32::MAX;

/// Between a level and the next coarser one.
pub(super) struct Transfer {
    /// P, by fine row.
    pub interpolation: Lists,
    /// Pᵀ times the symmetriser, by coarse row.
    pub restriction: Lists,
    /// The fine row of each coarse one.
    pub coarse_rows: Vec<u32>,
}

impl Transfer {
    /// `None` if a coarser level would be empty, or hardly smaller.
    pub fn new(team: &Team<'_>, layout: &Layout, scaling: &Scaling) -> Option<Self> {
        let n = layout.size();
        let strong = strong_couplings(team, layout, scaling)?;
        let (coarse_index, coarse_rows) = choose_coarse_rows(&strong);
        if coarse_rows.is_empty() || coarse_rows.len() > n - n / LEAST_SHRINKAGE {
            return None;
        }
        let mut scratch = team.per_worker(|| zeroed_vec(n));
        let interpolation = Staged::new(team, &mut scratch, (n, 3 * n), |places, row, weights| {
            let start = weights.len();
            match coarse_index[row] {
                FINE => interpolate(&strong, &coarse_index, row, places, weights),
                _ => weights.push((row as u32, 1.0)),
            }
            let scale = scaling.smooth(row) as f32;
            for (column, weight) in &mut weights[start..] {
                (*column, *weight) = (coarse_index[*column as usize], *weight * scale);
            }
        })?;
        strong.release();
        scratch.into_iter().for_each(release);
        let interpolation = interpolation.into_lists(team);
        let mut restriction = interpolation.transpose(team, coarse_rows.len());
        if let Some(symmetriser) = scaling.symmetriser() {
            restriction.scale_columns(team, symmetriser);
        }
        Some(Self { interpolation, restriction, coarse_rows })
    }
}

/// The strong entries of each row, negated and divided by the sum of all its other entries.
/// Positive entries are never strong.
fn strong_couplings(team: &Team<'_>, layout: &Layout, scaling: &Scaling) -> Option<Lists> {
    let mut scratch = team.per_worker(|| CachePadded::new(Vec::new()));
    Staged::new(team, &mut scratch, (layout.size(), layout.nnz()), |entries, row, strong| {
        let (mut total, mut least) = (0.0, 0.0);
        entries.clear();
        layout.for_each_in_row(
            row,
            #[inline(always)]
            |column, value| {
                let value = value * scaling.smooth(column);
                total += value;
                if value < 0.0 && column != row {
                    least = if value < least { value } else { least };
                    entries.push((column as u32, value));
                }
            },
        );
        entries.retain(|entry| entry.1 <= STRONG * least);
        let pull: f64 = entries.iter().map(|entry| -entry.1).sum();
        let diagonal = layout.diagonal(row) * scaling.smooth(row);
        if pull > NEGLIGIBLE * diagonal && entries.len() <= MOST_STRONG {
            let scale = -1.0 / (total + pull).max(LEAST_DENOMINATOR * pull);
            strong.extend(entries.iter().map(|&(column, value)| (column, (value * scale) as f32)));
        }
    })
    .map(|staged| staged.into_lists(team))
}

/// A greedy independent set, in the order of the rows, which on a grid gives the regular pattern.
/// Returns the coarse index of each row, or [`FINE`], and the coarse rows.
fn choose_coarse_rows(strong: &Lists) -> (Vec<u32>, Vec<u32>) {
    #[derive(Clone, Copy, Default, PartialEq)]
    enum Role {
        #[default]
        Open,
        Coarse,
        Fine,
    }
    let n = strong.rows();
    let mut roles: Vec<Role> = zeroed_vec(n);
    let needs_support = |roles: &[Role], row: usize| {
        let neighbours = strong.row(row);
        !neighbours.is_empty()
            && neighbours.iter().all(|&(column, _)| roles[column as usize] != Role::Coarse)
    };
    for row in 0..n {
        if roles[row] == Role::Open && needs_support(&roles, row) {
            strong.row(row).iter().for_each(|&(column, _)| roles[column as usize] = Role::Fine);
            roles[row] = Role::Coarse;
        }
    }
    let (mut coarse_index, mut coarse_rows) = (large_vec(n), large_vec(n / 2 + 1));
    for row in 0..n {
        // Strength need not be mutual, so a row that was passed over may have nothing to lean on.
        if roles[row] == Role::Coarse || needs_support(&roles, row) {
            roles[row] = Role::Coarse;
            coarse_index.push(coarse_rows.len() as u32);
            coarse_rows.push(row as u32);
        } else {
            coarse_index.push(FINE);
        }
    }
    (coarse_index, coarse_rows)
}

/// Appends the weights of a fine row, by the fine numbers of its coarse rows.
///
/// `places` holds, for the rows that it leans on, their place among its weights. Place 0 collects
/// what belongs to no such row, and is what `places` holds for all between calls.
fn interpolate(
    strong: &Lists,
    coarse_index: &[u32],
    row: usize,
    places: &mut [u32],
    all: &mut Vec<Weight>,
) {
    let is_coarse = |entry: &&Weight| coarse_index[entry.0 as usize] != FINE;
    let (own, start) = (strong.row(row), all.len());
    all.extend(own.iter().filter(is_coarse));
    if all.len() - start == own.len() {
        return;
    }
    let direct = all.len() - start;
    all.extend([(row as u32, 0.0); 2]);
    all[start..].rotate_left(direct);
    (1..).zip(&all[start + 1..]).for_each(|(place, entry)| places[entry.0 as usize] = place);

    // Each fine neighbour hands its share on to the coarse rows, and at place 1 back to this row.
    let fine_neighbours = own.iter().filter(|entry| !is_coarse(entry));
    for &(neighbour, _) in fine_neighbours.clone() {
        let theirs = strong.row(neighbour as usize);
        if !theirs.iter().fold(false, |shared, entry| shared | (places[entry.0 as usize] > 1)) {
            for &(column, _) in theirs.iter().filter(is_coarse) {
                places[column as usize] = (all.len() - start) as u32;
                all.push((column, 0.0));
            }
        }
    }
    let weights = &mut all[start..];
    for &(neighbour, share) in fine_neighbours {
        let theirs = strong
            .row(neighbour as usize)
            .iter()
            .map(|&(column, weight)| (places[column as usize], weight));
        let total: f32 = theirs.clone().map(|(place, weight)| weight * f32::from(place > 0)).sum();
        let share = share / total.max(f32::MIN_POSITIVE);
        theirs.for_each(|(place, weight)| weights[place as usize].1 += share * weight);
    }
    weights.iter().for_each(|entry| places[entry.0 as usize] = 0);
    let returned = weights[1].1;
    (weights[0].1, weights[1].1) = (0.0, 0.0);

    let (sum, largest) = weights
        .iter()
        .fold((0.0, 0.0), |(sum, largest), entry| (sum + entry.1, entry.1.max(largest)));
    let (mut kept, mut kept_sum) = (0, 0.0);
    for place in 0..weights.len() {
        if weights[place].1 > SMALL_WEIGHT * largest {
            weights[kept] = weights[place];
            kept_sum += weights[kept].1;
            kept += 1;
        }
    }
    let scale = sum / (1.0 - returned).max(LEAST_DENOMINATOR as f32 * sum) / kept_sum;
    weights[..kept].iter_mut().for_each(|entry| entry.1 *= scale);
    all.truncate(start + kept);
}
