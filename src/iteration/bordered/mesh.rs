//! The problem without its constraints, and the hierarchy that solves it.

use super::border::Line;
use crate::error::Result;
use crate::executor::Team;
use crate::iteration::aggregation::Aggregation;
use crate::iteration::conjugate::ConjugateGradients;
use crate::iteration::multilevel::Multilevel;
use crate::iteration::{Change, Context, Fit, LoadCase, Setup, Stepper};
use crate::kernel::{Data, Interval, System, advance};
use crate::layout::{Layout, SECTION, Sharing};
use crate::memory::Vector;
use crate::operator::Operator;
use crate::partition::blocks_in_place;
use crate::problem::Csr;
use crate::simd::{LANES, Lanes};

/// The residual reduction and the step limit of a solve for z, and of one for a response. An error
/// in a response only slows Newton's method down.
const OF_Z: (f64, usize) = (1e-3, 10);
const OF_RESPONSE: (f64, usize) = (1e-2, 4);
/// If the first solve for z leaves more than this share of the residual, the hierarchy does not
/// suit the matrix.
const LEAST_GAIN: f64 = 0.05;

pub(super) struct Mesh {
    operator: Operator,
    method: Box<dyn Stepper>,
    /// The problem for z at given multipliers, and the linear one for a response.
    primal: LoadCase,
    linearised: LoadCase,
    /// ∂z/∂λₖ for each multiplier, with the active set fixed.
    responses: Vec<Vector>,
    is_first: bool,
}

impl Mesh {
    pub fn new(
        team: &Team<'_>,
        whole: &System<'_>,
        matrix: &Csr,
        constraints: &[usize],
    ) -> Result<Self> {
        let layout = Layout::new(team, matrix, Sharing::Shared)?;
        let mut operator =
            Operator::new(layout, whole.level).in_order(whole.order.clone(), whole.hint.as_ref());
        operator.placeholders = constraints.iter().map(|&row| row as u32).collect();
        let [primal, linearised] =
            [(); 2].map(|()| LoadCase::new(team, &operator, Data::zero(&operator)));
        let system = &System::new(&operator, &primal.data);
        let mut method: Box<dyn Stepper> = Box::new(ConjugateGradients::<Aggregation>::default());
        if method.update(team, system, Change::Matrix).is_err()
            || method.fit(system) != Fit::Tailored
        {
            let blocks = &blocks_in_place(team, &system.layout);
            method = Box::new(Multilevel::new(&Setup { team, system, blocks, memory_limit: 0 }));
            method.update(team, system, Change::Matrix)?;
        }
        let responses = constraints.iter().map(|_| Vector::zeros(operator.slices())).collect();
        Ok(Self { operator, method, primal, linearised, responses, is_first: true })
    }

    /// Takes another matrix, which differs by this `change`. False if its pattern or its
    /// `constraints` are not the same, or the method refuses it.
    pub fn update(
        &mut self,
        team: &Team<'_>,
        (matrix, constraints): (&Csr, &[usize]),
        change: Change,
    ) -> bool {
        let placeholders = self.operator.placeholders.iter().map(|&row| row as usize);
        let values = (matrix.size() == self.operator.size()
            && placeholders.eq(constraints.iter().copied()))
        .then(|| self.operator.layout.values_of(team, &matrix.as_matrix()));
        values.flatten().is_some_and(|values| {
            self.operator.replace_values(values);
            self.method
                .update(team, &System::new(&self.operator, &self.primal.data), change)
                .is_ok()
        })
    }

    /// Takes φ, the bounds and the iterate of the whole problem. The multipliers are fixed here.
    pub fn begin(&mut self, context: &Context<'_, '_>, constraints: &[usize]) {
        let (team, whole) = (context.team, context.system);
        self.primal.data.phi = whole.phi.cloned();
        self.primal.data.set_bounds(team, |row| {
            let origin = || whole.bounds.row(row).origin();
            match constraints.contains(&row) {
                true => Interval { lower: origin(), upper: origin() },
                false => whole.bounds.row(row),
            }
        });
        let (system, iterate) = self.primal.on(&self.operator);
        iterate.make_room_for_phi(&system);
        iterate.load(team, &system, &context.iterate.z, true);
        for response in &mut self.responses {
            team.chunks(response, SECTION, |_, response| response.fill([0.0; LANES]));
        }
        (iterate.scale, self.linearised.iterate.scale) = (context.iterate.scale, 1.0);
        self.is_first = true;
    }

    pub fn cycles(&self) -> usize {
        self.method.cycles()
    }

    pub fn forget(&mut self) {
        self.method.forget();
    }

    pub fn z(&self) -> &[Lanes] {
        &self.primal.iterate.z
    }

    pub fn responses(&self) -> &[Vector] {
        &self.responses
    }

    /// Improves z for q + `loads`. False if the team was halted or the hierarchy is unsuitable.
    pub fn solve(
        &mut self,
        team: &Team<'_>,
        q: &[Lanes],
        loads: impl Iterator<Item = (usize, f64)>,
        is_cold: bool,
    ) -> Result<bool> {
        let own = &mut self.primal.data.q;
        team.copy(q, own, SECTION);
        loads.for_each(|(row, load)| own.as_flattened_mut()[row] += load);
        let gain =
            self.primal.improve(team, (&self.operator, &mut *self.method), OF_Z, !is_cold)?;
        let is_unsuited = std::mem::take(&mut self.is_first) && is_cold && gain > Some(LEAST_GAIN);
        Ok(gain.is_some() && !is_unsuited)
    }

    /// Improves the response to each of these columns. False if the team was halted.
    pub fn find_responses<'a>(
        &mut self,
        team: &Team<'_>,
        columns: impl Iterator<Item = &'a Line>,
    ) -> Result<bool> {
        self.linearise(team);
        let Self { operator, method, linearised, responses, .. } = self;
        for (column, response) in columns.zip(responses) {
            let q = &mut linearised.data.q;
            team.chunks(q, SECTION, |_, q| q.fill([0.0; LANES]));
            column.iter().for_each(|&(row, value)| q.as_flattened_mut()[row] = value);
            let (system, iterate) = linearised.on(operator);
            iterate.load(team, &system, response, true);
            let gain = linearised.improve(team, (operator, &mut **method), OF_RESPONSE, true)?;
            linearised.iterate.save(team, response);
            if gain.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// z ← clamp(z + Σₖ `changes[k]` ∂z/∂λₖ, l, u).
    pub fn predict(&mut self, team: &Team<'_>, changes: &[f64]) {
        let (system, iterate) = self.primal.on(&self.operator);
        team.chunks(&mut iterate.z, SECTION, |first, z| {
            for (response, &change) in self.responses.iter().zip(changes) {
                advance::add(&system, None, change, &response[first..], z);
            }
            advance::project(&system, first, None, z);
        });
    }

    /// Fixes the rows that are on a bound, frees the others, and replaces φ by its slopes.
    fn linearise(&mut self, team: &Team<'_>) {
        let ((system, iterate), data) = (self.primal.on(&self.operator), &mut self.linearised.data);
        let z = iterate.z.as_flattened();
        data.set_bounds(team, |row| {
            if system.bounds.row(row).is_interior(z[row]) {
                Interval::FREE
            } else {
                Interval::FIXED
            }
        });
        data.slopes = system.phi.map(|_| Vector::zeros(system.slices()));
        data.slopes.iter_mut().for_each(|slopes| iterate.find_slopes(team, &system, 0.0, slopes));
        let (system, iterate) = self.linearised.on(&self.operator);
        iterate.make_room_for_phi(&system);
    }
}
