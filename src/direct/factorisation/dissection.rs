//! Nested dissection, one connected component at a time.
//!
//! feral-metis reads its whole graph once for each component, so it is given connected graphs only.
//! Leaves are eliminated first, which causes no fill, and keeps a separator from cutting off many of
//! them. Dense rows come last, since no small separator exists while they are in the graph.

use feral_metis::{CscPattern, MetisOptions, metis_order_full};

use super::pattern::Pattern;

/// A row is dense beyond this many times √n entries, as in approximate minimum degree.
const DENSE: usize = 10;

/// The rows of a symmetric pattern in their order of elimination. `None` if feral-metis fails.
pub(super) fn dissect(pattern: &Pattern) -> Option<Vec<usize>> {
    let Parts { leaves: mut order, components, dense } = Parts::of(pattern);
    let mut local = vec![None; pattern.size()];
    for rows in &components {
        order.extend(dissect_component(pattern, rows, &mut local)?.map(|k| rows[k]));
    }
    order.extend(dense);
    Some(order)
}

struct Parts {
    /// The rows with at most one neighbour.
    leaves: Vec<usize>,
    /// The connected components without the leaves and the dense rows. Each ascends.
    components: Vec<Vec<usize>>,
    dense: Vec<usize>,
}

impl Parts {
    fn of(pattern: &Pattern) -> Self {
        let n = pattern.size();
        let is_leaf = |&row: &usize| pattern.row(row).iter().filter(|&&it| it != row).count() <= 1;
        let is_dense = |&row: &usize| pattern.row(row).len() > DENSE * n.isqrt();
        let (leaves, dense): (Vec<_>, Vec<_>) =
            ((0..n).filter(is_leaf).collect(), (0..n).filter(is_dense).collect());
        let mut is_placed = vec![false; n];
        leaves.iter().chain(&dense).for_each(|&row| is_placed[row] = true);
        let mut place = |&row: &usize| !std::mem::replace(&mut is_placed[row], true);
        let mut components = Vec::new();
        for seed in 0..n {
            if !place(&seed) {
                continue;
            }
            let (mut rows, mut visited) = (vec![seed], 0);
            while let Some(&row) = rows.get(visited) {
                rows.extend(pattern.row(row).iter().copied().filter(&mut place));
                visited += 1;
            }
            rows.sort_unstable();
            components.push(rows);
        }
        Self { leaves, components, dense }
    }
}

/// The order of a component, as places among its `rows`. `local` keeps the place of every row in its
/// own component, and no entry links two of those.
fn dissect_component(
    pattern: &Pattern,
    rows: &[usize],
    local: &mut [Option<i32>],
) -> Option<impl Iterator<Item = usize> + use<>> {
    for (place, &row) in rows.iter().enumerate() {
        local[row] = Some(i32::try_from(place).ok()?);
    }
    let (mut offsets, mut columns) = (vec![0], Vec::new());
    for &row in rows {
        columns.extend(pattern.row(row).iter().filter_map(|&column| local[column]));
        offsets.push(i32::try_from(columns.len()).ok()?);
    }
    let graph = CscPattern::new(rows.len(), &offsets, &columns)?;
    let (order, ..) = metis_order_full(&graph, &MetisOptions::default()).ok()?;
    Some(order.into_iter().map(|place| place as usize))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Csr;

    #[test]
    fn leaves_come_first_then_each_component_by_itself_and_dense_rows_last() {
        // Rings of five rows, which only the hub joins. Each has a leaf, and a lone row after it.
        const RINGS: usize = 300;
        let hub = 7 * RINGS;
        let mut matrix = Csr::with_capacity(hub + 1, 0);
        for (first, k) in (0..hub).map(|row| (row - row % 7, row % 7)) {
            let mut columns = match k {
                0 => vec![first + 1, first + 4, first + 5, hub],
                1..5 => vec![first + k - 1, first + (k + 1) % 5, hub],
                5 => vec![first],
                _ => Vec::new(),
            };
            columns.push(first + k);
            matrix.push_unsorted_row(&mut columns.iter().map(|&it| (it as u32, 1.0)).collect());
        }
        matrix.push_row((0..=hub).filter(|row| row % 7 < 5).map(|row| (row, 1.0)));
        let pattern = Pattern::of(&matrix).unwrap();
        let sizes: Vec<_> = Parts::of(&pattern).components.iter().map(Vec::len).collect();
        assert_eq!(sizes, [5; RINGS]);

        let mut order = dissect(&pattern).unwrap();
        assert!(order[..2 * RINGS].iter().all(|row| row % 7 >= 5) && order[hub] == hub);
        order.sort_unstable();
        assert!(order.into_iter().eq(0..=hub));
    }
}
