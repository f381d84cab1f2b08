//! Finds the pairs of a matrix, and the two columns that each has in the equations.

use crate::kernel::System;
use crate::problem::Csr;

/// The row of `bounded` has one entry, `link`, in the column of `free`. The row of `free` is the
/// equation of the pair.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub free: usize,
    pub bounded: usize,
    pub link: f64,
    /// The signs of the two unknowns in their own equation.
    pub signs: [f64; 2],
}

/// In the caller's order of their equations. `None` unless every row belongs to one pair.
pub(super) fn find(system: &System<'_>) -> Option<Vec<Pair>> {
    let (layout, n) = (&system.layout, system.size());
    (n.is_multiple_of(2) && !system.has_positive_diagonal()).then_some(())?;
    let (mut pairs, mut is_taken) = (Vec::new(), vec![false; n]);
    for bounded in (0..n).filter(|&row| layout.diagonal(row) == 0.0) {
        let (mut count, mut entry) = (0, (0, 0.0));
        layout.for_each_in_row(bounded, |column, value| {
            (count, entry) = (count + 1, (column, value))
        });
        let (free, link) = entry;
        let own = [layout.diagonal(free), layout.entry(free, bounded)];
        let is_new = !std::mem::replace(&mut is_taken[free], true);
        (count == 1 && is_new && !own.contains(&0.0)).then_some(())?;
        pairs.push(Pair { free, bounded, link, signs: own.map(f64::signum) });
    }
    pairs.sort_unstable_by_key(|pair| system.order.caller_row(pair.free));
    (2 * pairs.len() == n).then_some(pairs)
}

/// The equations, with a column for each pair and a positive diagonal. The matrix has the entries of
/// the free unknowns, and beside it are those of both.
pub(super) fn equations(system: &System<'_>, pairs: &[Pair]) -> (Csr, Vec<[f64; 2]>) {
    let mut places = vec![(0, 0); system.size()];
    for (number, pair) in (0_u32..).zip(pairs) {
        (places[pair.free], places[pair.bounded]) = ((number, 0_u8), (number, 1));
    }
    let mut matrix = Csr::with_capacity(pairs.len(), system.layout.nnz());
    let (mut both, mut entries) = (Vec::with_capacity(system.layout.nnz()), Vec::new());
    for pair in pairs {
        entries.clear();
        system
            .layout
            .for_each_in_row(pair.free, |column, value| entries.push((places[column], value)));
        entries.sort_unstable_by_key(|entry| entry.0);
        matrix.push_row(entries.chunk_by(|a, b| a.0.0 == b.0.0).map(|of_pair| {
            let (number, mut values) = (of_pair[0].0.0 as usize, [0.0; 2]);
            for &((_, side), value) in of_pair {
                values[usize::from(side)] = pairs[number].signs[usize::from(side)] * value;
            }
            both.push(values);
            (number, values[0])
        }));
    }
    (matrix, both)
}
