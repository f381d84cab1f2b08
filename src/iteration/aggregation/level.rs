//! The matrix of one level, and its block Gauss–Seidel smoother.
//!
//! Like the scalar sweeps, it runs in the multicolour order of [`BlockColouring`].

use std::ops::Range;

use super::coarsest::CoarseSolver;
use super::dense::{add_multiple, invert, product};
use super::widths::with_width;
use crate::executor::{Pieces, Team};
use crate::iteration::multigrid::{Changes, Level};
use crate::kernel::in_order;
use crate::layout::{Marks, SECTION_ROWS, View, ViewMut};
use crate::memory::Buffer;
use crate::partition::BlockColouring;
use crate::problem::dot;
use crate::scatter::scatter;
use crate::simd::widen;
use crate::sparse::{BlockCsr, Entry};

/// The nodes in one task of a vector operation.
pub(super) const NODES: usize = 256;
/// The fewest matrix entries in one task of a sweep.
const LEAST_WORK: usize = 10_000;
/// A row is dense if it has more than this many times the mean number of blocks. No mesh has such.
const DENSE: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Sweep {
    /// Forward from x = 0, which reads only half of the matrix.
    FromZero,
    Forward,
    Backward,
}

pub(super) struct BlockLevel<T> {
    pub width: usize,
    pub matrix: BlockCsr<T>,
    /// For each node, a bit for each unknown that is not masked out.
    pub masks: Vec<u8>,
    pub changes: Changes,
    /// The inverses of the diagonal blocks, restricted to those unknowns.
    pub inverses: Buffer,
    /// The position of the diagonal block in each row. Rows are sorted in sweep order, so L lies
    /// before it and U after it.
    diagonals: Vec<u32>,
    colouring: BlockColouring,
    /// Only for a level that is small enough to be the coarsest.
    pub direct: Option<CoarseSolver>,
    pub right_side: Buffer,
    pub x: Buffer,
    pub residual: Buffer,
}

impl<T: Entry> BlockLevel<T> {
    /// Every row has its diagonal block, and ascending columns.
    pub fn new(team: &Team<'_>, mut matrix: BlockCsr<T>, width: usize, masks: Vec<u8>) -> Self {
        let (nodes, colouring) = (matrix.rows(), colouring(team, &matrix));
        let mut colour_of = vec![0; nodes];
        team.run(
            colouring.blocks().len(),
            Pieces::at(&mut colour_of, colouring.blocks()),
            |k, nodes| {
                nodes.fill(colouring.colour_of(k) as u32);
            },
        );
        matrix.sort_rows(team, |node| (colour_of[node as usize], node));
        let mut diagonals = vec![0; nodes];
        team.chunks(&mut diagonals, NODES, |first, diagonals| {
            for (node, diagonal) in (first..).zip(diagonals) {
                let columns = matrix.columns_of(node).iter();
                *diagonal = columns.take_while(|&&column| column as usize != node).count() as u32;
            }
        });
        let [right_side, x, residual] = [nodes * width; 3].map(Buffer::zeros);
        let inverses = Buffer::zeros(nodes * width * width);
        let mut level = Self {
            width,
            matrix,
            masks,
            changes: Changes::new(nodes),
            inverses,
            diagonals,
            colouring,
            direct: None,
            right_side,
            x,
            residual,
        };
        level.invert_diagonal(team, |_, _| true);
        level
    }

    pub fn nodes(&self) -> usize {
        self.matrix.rows()
    }

    pub fn is_dense(&self, node: usize) -> bool {
        self.matrix.columns_of(node).len() * self.nodes() > DENSE * self.matrix.blocks()
    }

    /// Adapts the smoother and the factors to the changed rows.
    pub fn refresh(&mut self, team: &Team<'_>) {
        self.invert_diagonal(team, |level, node| level.changes.contains(node));
        self.direct.iter_mut().for_each(|direct| direct.is_current = false);
    }

    /// Inverts the diagonal blocks of the rows that are `chosen`.
    fn invert_diagonal(&mut self, team: &Team<'_>, chosen: impl Fn(&Self, usize) -> bool + Sync) {
        let (mut inverses, area) = (std::mem::take(&mut self.inverses), self.width * self.width);
        team.chunks(&mut inverses, self.nodes_per_task() * area, |first, inverses| {
            for (node, inverse) in (first / area..)
                .zip(inverses.chunks_mut(area))
                .filter(|(node, _)| chosen(self, *node))
            {
                inverse
                    .iter_mut()
                    .zip(self.diagonal(node))
                    .for_each(|(to, from)| *to = T::UNIT * from.raw());
                invert(inverse, self.width, self.masks[node]);
            }
        });
        self.inverses = inverses;
    }

    /// Makes the sweeps leave these nodes as they are.
    pub fn skip(&mut self, nodes: &[u32]) {
        let area = self.width * self.width;
        nodes.iter().for_each(|&node| self.inverses[node as usize * area..][..area].fill(0.0));
    }

    /// Undoes [`Self::skip`].
    pub fn resume(&mut self, team: &Team<'_>, nodes: &[u32]) {
        self.invert_diagonal(team, |_, node| nodes.binary_search(&(node as u32)).is_ok());
    }

    /// The diagonal block Aᵢᵢ.
    pub fn diagonal(&self, node: usize) -> &[T] {
        let area = self.width * self.width;
        &self.matrix.row(node).values[self.diagonals[node] as usize * area..][..area]
    }

    /// The nodes of one task in a pass over the matrix.
    pub fn nodes_per_task(&self) -> usize {
        NODES * 2 / (self.width * self.width).next_power_of_two().max(2)
    }

    /// So many symmetric sweeps from x = 0.
    pub fn smooth(&mut self, team: &Team<'_>, sweeps: usize) {
        for sweep in 0..sweeps {
            self.sweep(team, if sweep == 0 { Sweep::FromZero } else { Sweep::Forward });
            self.sweep(team, Sweep::Backward);
        }
    }

    fn sweep(&mut self, team: &Team<'_>, sweep: Sweep) {
        let forward = sweep != Sweep::Backward;
        let mut x = std::mem::take(&mut self.x);
        let nothing = (&mut *team.per_worker(|| ()), &mut *vec![(); self.colouring.blocks().len()]);
        with_width!(self.width, [1 2 3 6], |B, L| {
            let relax = |(): &mut (), nodes: &Range<usize>, x: ViewMut<'_, [f64; B]>| {
                widen(#[inline(always)] || self.sweep_block::<B, L>(nodes.clone(), sweep, x));
            };
            // SAFETY: a block writes its own nodes, and reads the columns of their rows.
            unsafe { self.colouring.sweep(team, forward, nothing, x.as_chunks_mut().0, relax) };
        });
        self.x = x;
    }

    #[inline(always)]
    fn sweep_block<const B: usize, const L: usize>(
        &self,
        nodes: Range<usize>,
        sweep: Sweep,
        mut x: ViewMut<'_, [f64; B]>,
    ) {
        let (right_side, inverses) =
            (self.right_side.as_chunks::<B>().0, self.inverses.as_chunks::<B>().0);
        let (forward, is_first) = (sweep != Sweep::Backward, sweep == Sweep::FromZero);
        for node in in_order(nodes, forward) {
            let (row, diagonal) = (self.matrix.row(node), self.diagonals[node] as usize);
            // Unless x starts at zero: xᵢ += Aᵢᵢ⁻¹(b − Ax)ᵢ, which takes one loop over the row.
            let blocks = if is_first { 0..diagonal } else { 0..row.columns.len() };
            let sum = product::<T, B, L, B>(row, blocks, x.view(), forward);
            let mut solved = if is_first { [0.0; B] } else { x[node] };
            for (k, column) in inverses[node * B..][..B].iter().enumerate() {
                add_multiple(&mut solved, right_side[node][k] - sum[k], column);
            }
            x[node] = solved;
        }
    }

    /// The residual after a forward sweep from zero, which is −Ux.
    fn find_residual(&mut self, team: &Team<'_>) {
        let (mut residual, width) = (std::mem::take(&mut self.residual), self.width);
        team.chunks(&mut residual, self.nodes_per_task() * width, |first, residual| {
            with_width!(width, [1 2 3 6], |B, L| widen(
                #[inline(always)]
                || for (node, out) in (first / B..).zip(residual.as_chunks_mut::<B>().0) {
                    let (row, x) = (self.matrix.row(node), View::whole(self.x.as_chunks().0));
                    let later = self.diagonals[node] as usize + 1..row.columns.len();
                    let sum = product::<T, B, L, B>(row, later, x, true);
                    *out = masked(std::array::from_fn(|k| -sum[k]), self.masks[node]);
                },
            ));
        });
        self.residual = residual;
    }

    /// The spectral radius of D⁻¹A, by the power method. It overwrites the vectors.
    pub fn jacobi_radius(&mut self, team: &Team<'_>) -> f64 {
        /// From a random start, this many steps come within about 10%, which the margin covers.
        const STEPS: usize = 7;
        const MARGIN: f64 = 1.1;

        let (width, mut radius) = (self.width, 1.0);
        team.chunks(&mut self.x, SECTION_ROWS, |first, x| {
            (first..).zip(x).for_each(|(k, x)| *x = scatter(0, k) - 0.5)
        });
        let mut next = std::mem::take(&mut self.residual);
        for step in (0..STEPS).take_while(|_| !team.is_halted()) {
            team.chunks(&mut next, self.nodes_per_task() * width, |first, next| {
                with_width!(width, [1 2 3 6], |B, L| widen(
                    #[inline(always)]
                    || for (node, next) in (first / B..).zip(next.as_chunks_mut::<B>().0) {
                        let row = self.matrix.row(node);
                        let x = View::whole(self.x.as_chunks().0);
                        let sum = product::<T, B, L, B>(row, 0..row.columns.len(), x, true);
                        let inverse = &self.inverses.as_chunks::<B>().0[node * B..][..B];
                        *next = std::array::from_fn(|k| {
                            (0..B).map(|column| inverse[column][k] * sum[column]).sum()
                        });
                    },
                ));
            });
            if step + 1 == STEPS {
                let square = |x: &[f64]| {
                    let sections: Vec<_> = x.chunks(SECTION_ROWS).collect();
                    team.map(sections.len(), |k| dot(sections[k], sections[k])).iter().sum::<f64>()
                };
                radius = (square(&next) / square(&self.x)).sqrt();
            }
            std::mem::swap(&mut next, &mut self.x);
        }
        self.residual = next;
        if radius > 1.0 { MARGIN * radius } else { MARGIN }
    }
}

impl<T: Entry> Level for BlockLevel<T> {
    fn presmooth(&mut self, team: &Team<'_>) {
        self.sweep(team, Sweep::FromZero);
        self.find_residual(team);
    }

    fn postsmooth(&mut self, team: &Team<'_>) {
        self.sweep(team, Sweep::Backward);
    }

    fn solve(&mut self, team: &Team<'_>) {
        if let Some(direct) = self.direct.as_mut().filter(|direct| !direct.is_current) {
            direct.factorise(&team.watched(None), &self.matrix, &self.inverses);
        }
        if !self.direct.as_mut().is_some_and(|it| it.solve(&self.right_side, &mut self.x)) {
            self.smooth(team, 1);
        }
    }

    fn entries(&self) -> usize {
        self.matrix.entries()
    }
}

#[inline(always)]
pub(super) fn masked<const B: usize>(values: [f64; B], mask: u8) -> [f64; B] {
    std::array::from_fn(|k| if mask >> k & 1 == 1 { values[k] } else { 0.0 })
}

fn colouring<T: Entry>(team: &Team<'_>, matrix: &BlockCsr<T>) -> BlockColouring {
    const SAMPLES: usize = 64;
    let nodes = matrix.rows();
    let hull = |nodes: Range<usize>| {
        nodes.clone().map(|node| matrix.columns_of(node)).fold(nodes, |all, columns| {
            all.start.min(columns[0] as usize)..all.end.max(columns[columns.len() - 1] as usize + 1)
        })
    };
    let reach = |node: usize| hull(node..node + 1).len() / 2 + 1;
    let band = (0..nodes).step_by((nodes / SAMPLES) | 1).map(reach).max().unwrap_or(1);
    let count = BlockColouring::count(nodes / band, matrix.entries() / LEAST_WORK).min(nodes);
    let blocks: Vec<_> = (0..count).map(|k| k * nodes / count..(k + 1) * nodes / count).collect();
    let hulls = team.map(count, |k| hull(blocks[k].clone()));
    BlockColouring::new(team, blocks.clone(), &hulls, |k| {
        let mut marks = Marks::new(hulls[k].clone());
        let columns = blocks[k].clone().flat_map(|node| matrix.columns_of(node));
        columns.for_each(|&column| marks.mark(column as usize));
        marks.into_ranges()
    })
}
