//! Projected SOR over contiguous blocks, in place.
//!
//! If no two even blocks touch the same slices, and no two odd ones, the even blocks are swept at
//! once and then the odd ones. That is plain SOR in another order, so it stays stable for factors
//! near 2. Otherwise every block starts from the same iterate, as in any multisplitting.

use std::ops::Range;

use super::Iterate;
use crate::executor::{Each, Pieces, Team};
use crate::kernel::relax::{self, Coefficients, Relaxation, Terms};
use crate::kernel::{Field, PhiScratch, System, pieces};
use crate::layout::{Layout, SECTION, ViewMut};
use crate::memory::Vector;

pub(super) struct Sweeper {
    blocks: Vec<Range<usize>>,
    schedule: Schedule,
}

enum Schedule {
    Waves([Wave; 2]),
    Together { wave: Wave, next: Vector, windows: Vec<Vector> },
}

struct Wave {
    /// All that each block of the wave reads.
    spans: Vec<Range<usize>>,
    energies: Vec<f64>,
}

impl Wave {
    fn new(spans: Vec<Range<usize>>) -> Self {
        Self { energies: vec![0.0; spans.len()], spans }
    }
}

impl Sweeper {
    pub fn new(team: &Team<'_>, layout: &Layout, blocks: Vec<Range<usize>>) -> Self {
        let spans = team.map(blocks.len(), |k| layout.span(&blocks[k]));
        let schedule =
            if spans.windows(3).all(|three| three[0].end <= three[2].start) {
                Schedule::Waves([0, 1].map(|parity| {
                    Wave::new(spans.iter().skip(parity).step_by(2).cloned().collect())
                }))
            } else {
                let widest = spans.iter().map(Range::len).max().unwrap_or(0);
                let windows = team.per_worker(|| Vector::zeros(widest));
                Schedule::Together {
                    wave: Wave::new(spans),
                    next: Vector::zeros(layout.slices()),
                    windows,
                }
            };
        Self { blocks, schedule }
    }

    /// Sweeps z once.
    pub fn smooth(
        &mut self,
        team: &Team<'_>,
        system: &System,
        how: Relaxation,
        iterate: &mut Iterate,
    ) {
        self.sweep(team, system, Coefficients::exact(system), (how, &Field::Zero), iterate);
    }

    /// Sweeps z once, and returns the norm of the weighted change in the metric of the pivots.
    pub fn sweep(
        &mut self,
        team: &Team<'_>,
        system: &System,
        Coefficients { rounded, q }: Coefficients<'_>,
        (how, weights): (Relaxation, &Field),
        iterate: &mut Iterate,
    ) -> f64 {
        let (blocks, Iterate { z, phi_scratch: scratch, .. }) = (&self.blocks, iterate);
        let sweep_block = |scratch: &mut PhiScratch, block: usize, z: &mut ViewMut<'_>| -> f64 {
            let sweep_section = |section: Range<usize>| {
                let (offsets, slopes) =
                    system.offsets_and_slopes_at(q, scratch, &section, z.view());
                relax::sweep(
                    (system, rounded),
                    how,
                    &section,
                    Terms { offsets, slopes, weights },
                    z,
                )
            };
            pieces(&blocks[block], SECTION, how.forward).map(sweep_section).sum()
        };
        let energy: f64 = match &mut self.schedule {
            Schedule::Waves(waves) => {
                for parity in if how.forward { [0, 1] } else { [1, 0] } {
                    let Wave { spans, energies } = &mut waves[parity];
                    let parts = (Pieces::at(z, spans), Each::of(energies));
                    team.run_with(scratch, spans.len(), parts, |scratch, k, (z, energy)| {
                        *energy = sweep_block(
                            scratch,
                            2 * k + parity,
                            &mut ViewMut::new(z, spans[k].start),
                        );
                    });
                }
                waves.iter().flat_map(|wave| &wave.energies).sum()
            }
            Schedule::Together { wave: Wave { spans, energies }, next, windows } => {
                let parts = (Pieces::at(next, blocks), Each::of(energies));
                let scratch = (Each::of(scratch), Each::of(windows));
                team.run_on(scratch, spans.len(), parts, |(scratch, window), k, (next, energy)| {
                    let mut window = ViewMut::new(&mut window[..spans[k].len()], spans[k].start);
                    window[&spans[k]].copy_from_slice(&z[spans[k].clone()]);
                    *energy = sweep_block(scratch, k, &mut window);
                    next.copy_from_slice(&window[&blocks[k]]);
                });
                std::mem::swap(z, next);
                energies.iter().sum()
            }
        };
        energy.sqrt()
    }
}
