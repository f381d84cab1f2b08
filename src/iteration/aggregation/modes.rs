//! The near-null space, which the coarse levels must reproduce.

use super::dense::MAX_BLOCK_SIZE;
use crate::executor::Team;
use crate::kernel::System;
use crate::layout::SECTION_ROWS;
use crate::operator::{ABSENT, Nodes};
use crate::problem::{Hint, HintKind};

/// `count` numbers for each component of each node.
pub(super) struct Modes {
    pub count: usize,
    pub values: Vec<f64>,
}

impl Modes {
    /// The caller's modes, or else the translations and the `slow_modes`. Each row is divided by
    /// its entry of `scales`, or is zero if that is zero.
    pub fn new(
        team: &Team<'_>,
        system: &System<'_>,
        nodes: &Nodes,
        scales: &[f64],
        slow_modes: &[Vec<f64>],
    ) -> Self {
        let (width, hint) = (nodes.width, system.properties().hint());
        let block = system.properties().primal_block();
        let row_of_hint = |row| match hint {
            Some(hint) if !hint.fits(block.size()) => system.order.caller_row(row),
            _ => block.number(row),
        };
        let wanted = hint.map_or(width + slow_modes.len(), |hint| match hint.kind {
            HintKind::Modes => hint.columns,
            // A plate has linear null vectors, and diffusion only the constant.
            HintKind::Coordinates if width == 1 && system.properties().has_positive_entries() => {
                1 + hint.columns
            }
            HintKind::Coordinates if width == hint.columns => width * (width + 1) / 2,
            HintKind::Coordinates => width,
        });
        // Kernels exist for these counts, and a spare vector is zero.
        let count = [width, 3].into_iter().find(|&count| count >= wanted).unwrap_or(MAX_BLOCK_SIZE);
        let mut values = vec![0.0; nodes.rows.len() * count];
        team.chunks(&mut values, SECTION_ROWS * count, |first, values| {
            for (place, values) in (first / count..).zip(values.chunks_mut(count)) {
                let row = nodes.rows[place];
                if row != ABSENT && scales[row as usize] > 0.0 {
                    let mut modes = of_row(hint, row_of_hint(row as usize), width, place % width);
                    modes[width..]
                        .iter_mut()
                        .zip(slow_modes)
                        .for_each(|(mode, z)| *mode = z[row as usize]);
                    values
                        .iter_mut()
                        .zip(modes)
                        .for_each(|(value, mode)| *value = mode / scales[row as usize]);
                }
            }
        });
        Self { count, values }
    }
}

fn of_row(
    hint: Option<&Hint<'_>>,
    row: usize,
    width: usize,
    component: usize,
) -> [f64; MAX_BLOCK_SIZE] {
    let mut modes = [0.0; MAX_BLOCK_SIZE];
    if let Some(hint) = hint.filter(|hint| hint.kind == HintKind::Modes) {
        modes.iter_mut().zip(hint.row(row)).for_each(|(mode, given)| *mode = *given);
        return modes;
    }
    modes[component] = 1.0;
    let Some(hint) = hint else { return modes };
    // From the first node, since the body may lie far from the origin.
    let place = |axis: usize| hint.row(row / width)[axis] - hint.row(0)[axis];
    match (width, hint.columns) {
        (1, axes) => (0..axes).for_each(|axis| modes[1 + axis] = place(axis)),
        (2, 2) => modes[2] = [-place(1), place(0)][component],
        (3, 3) => {
            let (next, last) = ((component + 1) % 3, (component + 2) % 3);
            (modes[3 + next], modes[3 + last]) = (place(last), -place(next));
        }
        _ => {}
    }
    modes
}
