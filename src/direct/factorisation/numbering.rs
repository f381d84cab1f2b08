//! Finds, once for all factorisations, where each row and each entry lies in the fronts.

use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;

use super::pattern::Pattern;
use super::tree::{Entry, Tree};

impl Tree {
    /// Numbers the rows within each part, so that a substitution touches no other part's.
    pub fn number_rows(
        &mut self,
        symbolic: &SymbolicSupernodalCholesky<usize>,
        order: &[usize],
        roots: &[Vec<usize>],
    ) {
        self.borders = vec![0; self.nodes.last().map_or(0, |last| last.border.end)];
        let mut local = vec![0; order.len()];
        for (number, roots) in roots.iter().enumerate() {
            let (earlier, [part, ..]) = self.parts.split_at_mut(number) else { break };
            for &node in &part.nodes {
                self.nodes[node].first = part.rows.len();
                for column in symbolic.supernode_begin()[node]..symbolic.supernode_end()[node] {
                    local[column] = part.rows.len() as u32;
                    part.rows.push(order[column] as u32);
                }
            }
            // These are columns of the factor until the part above renumbers them.
            part.border = roots
                .iter()
                .flat_map(|&root| symbolic.supernode(root).pattern())
                .map(|&it| it as u32)
                .collect();
            part.border.sort_unstable();
            part.border.dedup();
            (part.rows.len() as u32..)
                .zip(&part.border)
                .for_each(|(place, &column)| local[column as usize] = place);
            for &below in &part.below {
                earlier[below].border.iter_mut().for_each(|row| *row = local[*row as usize]);
            }
            for &node in &part.nodes {
                let rows = self.borders[self.nodes[node].border.clone()].iter_mut();
                rows.zip(symbolic.supernode(node).pattern())
                    .for_each(|(row, &column)| *row = local[column]);
            }
        }
    }

    /// Finds where the entries of the matrix and the borders of the children lie in each front.
    pub fn place_entries(
        &mut self,
        pattern: &Pattern,
        symbolic: &SymbolicSupernodalCholesky<usize>,
        order: &[usize],
    ) {
        let (mut column_of, mut in_front) = (vec![0; order.len()], vec![0; order.len()]);
        order.iter().enumerate().for_each(|(column, &row)| column_of[row] = column);
        self.in_parent = vec![0; self.borders.len()];
        self.entries.reserve((pattern.columns.len() + order.len()) / 2);
        for node in 0..self.nodes.len() {
            let (pivots, rows) = (
                symbolic.supernode_begin()[node]..symbolic.supernode_end()[node],
                self.nodes[node].square(self.sides).unwrap_or(self.nodes[node].rows()),
            );
            let columns = pivots.clone().chain(symbolic.supernode(node).pattern().iter().copied());
            columns.enumerate().for_each(|(place, column)| in_front[column] = place);
            for &child in &self.children[self.nodes[node].children.clone()] {
                let places = self.in_parent[self.nodes[child].border.clone()].iter_mut();
                places
                    .zip(symbolic.supernode(child).pattern())
                    .for_each(|(place, &column)| *place = in_front[column] as u32);
            }
            let start = self.entries.len();
            for (pivot, column) in pivots.enumerate() {
                let row = order[column];
                for (upper, &other) in (pattern.offsets[row]..)
                    .zip(pattern.row(row))
                    .filter(|it| column_of[*it.1] >= column)
                {
                    let mirror = || {
                        pattern.offsets[other] + pattern.row(other).partition_point(|&it| it < row)
                    };
                    let lower = if self.sides == 1 { upper } else { mirror() };
                    let place = (pivot * rows + in_front[column_of[other]]) as u32;
                    self.entries.push(Entry { sources: [lower as u32, upper as u32], place });
                }
            }
            self.nodes[node].entries = start..self.entries.len();
        }
    }
}
