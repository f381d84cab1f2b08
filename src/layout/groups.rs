//! Recovers from a matrix what its units hide: which rows belong together, and how they compare.
//!
//! Scaling rows and columns changes neither aᵢⱼaⱼᵢ / (aᵢᵢaⱼⱼ) nor anything that is derived from it.
//! Rows that such products link form a *group*, such as one physical field. Within it, the ratios
//! aᵢⱼ/aⱼᵢ along a spanning tree give the scaling that makes the matrix symmetric with a unit
//! diagonal.

use super::Layout;

/// A weaker link may be an entry that is zero but for rounding, whose ratio means nothing.
/// Splitting a group is always safe.
const LEAST_LINK: f64 = 1e-9;
/// Strong convection makes the weights grow exponentially. A group ends before they could overflow.
const RANGE: std::ops::Range<f64> = 1e-100..1e100;
const UNSEEN: u32 = u32::MAX;

pub(crate) struct Groups {
    pub group_of: Vec<u32>,
    /// The rows in each group.
    pub sizes: Vec<u32>,
    /// The factor t of each row that makes tA symmetric.
    pub symmetriser: Vec<f64>,
    /// The unit of each unknown, up to a factor for each group.
    pub units: Vec<f64>,
}

impl Groups {
    pub fn of(layout: &Layout) -> Self {
        let n = layout.size();
        let (mut group_of, mut sizes) = (vec![UNSEEN; n], Vec::new());
        // The stiffness is the diagonal entry, or for a zero what elimination would put there.
        let (mut symmetriser, mut stiffness) = (vec![1.0; n], vec![1.0; n]);
        let mut pending = Vec::new();
        for seed in 0..n {
            if group_of[seed] != UNSEEN {
                continue;
            }
            group_of[seed] = sizes.len() as u32;
            stiffness[seed] = Some(layout.diagonal(seed).abs()).filter(|&d| d > 0.0).unwrap_or(1.0);
            pending.push(seed);
            let mut visited = 0;
            while let Some(&row) = pending.get(visited) {
                visited += 1;
                layout.for_each_in_row(row, |other, value| {
                    if group_of[other] != UNSEEN {
                        return;
                    }
                    let mirror = layout.entry(other, row);
                    let feedback = (value / stiffness[row] * mirror).abs();
                    let own =
                        Some(layout.diagonal(other).abs()).filter(|&d| d > 0.0).unwrap_or(feedback);
                    let factor = symmetriser[row] * (value / mirror).abs();
                    if feedback > LEAST_LINK * own && RANGE.contains(&factor) {
                        (group_of[other], symmetriser[other], stiffness[other]) =
                            (group_of[seed], factor, own);
                        pending.push(other);
                    }
                });
            }
            // Nothing relates the size of a multiplier to that of the unknowns that it constrains.
            let (all, multipliers) = (pending.len(), sizes.len() as u32 + 1);
            pending.retain(|&row| layout.diagonal(row) == 0.0);
            sizes.push((all - pending.len()) as u32);
            sizes.extend((!pending.is_empty()).then_some(pending.len() as u32));
            pending.drain(..).for_each(|row| group_of[row] = multipliers);
        }
        let mut units = stiffness;
        units
            .iter_mut()
            .zip(&symmetriser)
            .for_each(|(unit, t)| *unit = (unit.sqrt() * t.sqrt()).recip());
        Self { group_of, sizes, symmetriser, units }
    }

    /// Sets `greatest` to the greatest `value(row)` in each group, or zero.
    pub fn greatest_into(&self, greatest: &mut Vec<f64>, value: impl Fn(usize) -> f64) {
        greatest.clear();
        greatest.resize(self.sizes.len(), 0.0);
        for (row, &group) in self.group_of.iter().enumerate() {
            greatest[group as usize] = greatest[group as usize].max(value(row));
        }
    }
}
