//! Two plane blocks on meshes that do not match, and a check of a solution that shares nothing with
//! the solver.

use multisplit::sprs::{CsMat, TriMat};
use multisplit::{Problem, Scheme, Settings, Solution};

use crate::support::*;

pub const INF: f64 = f64::INFINITY;
/// The entries of a row of B, and its sides.
pub type Row = (Vec<(usize, f64)>, f64, f64);
pub type Entry = (usize, usize, f64);

/// A block of width 1 and height ½, on cells that are cut into two triangles.
#[derive(Clone, Copy)]
pub struct Block {
    pub cells: usize,
    /// The unknowns of a node: two for a solid, and one for diffusion.
    pub width: usize,
    /// Its first unknown.
    pub first: usize,
    pub modulus: f64,
    /// Otherwise the side away from the other block is clamped. Either way its nodes are numbered
    /// from the face of contact, and the last unknown of each points towards the other block.
    pub is_floating: bool,
}

impl Block {
    fn nodes(self) -> usize {
        (self.cells + 1) * (self.cells / 2 + usize::from(self.is_floating))
    }

    pub fn end(self) -> usize {
        self.first + self.width * self.nodes()
    }

    fn place(self, node: usize) -> [f64; 2] {
        let h = 1.0 / self.cells as f64;
        [h * (node % (self.cells + 1)) as f64, -h * (node / (self.cells + 1)) as f64]
    }

    pub fn normal(self, node: usize) -> usize {
        self.first + self.width * (node + 1) - 1
    }

    /// With both of Lamé's constants equal to the modulus.
    fn entries(self) -> Vec<Entry> {
        let (line, width, mut entries) = (self.cells + 1, self.width, Vec::new());
        let corners = (0..self.cells / 2).flat_map(|y| (0..self.cells).map(move |x| y * line + x));
        for (corner, side) in corners.flat_map(|it| [(it, 1.0), (it + line + 1, -1.0)]) {
            let step = |by: usize| if side > 0.0 { corner + by } else { corner - by };
            let shapes =
                [(corner, [-side, side]), (step(1), [side, 0.0]), (step(line), [0.0, -side])];
            let free = || shapes.into_iter().filter(|it| it.0 < self.nodes());
            for ((a, ga), (b, gb)) in free().flat_map(|a| free().map(move |b| (a, b))) {
                for (i, j) in (0..width * width).map(|k| (k / width, k % width)) {
                    let of_solid = if width == 2 { ga[i] * gb[j] + ga[j] * gb[i] } else { 0.0 };
                    let value = f64::from(i == j) * (ga[0] * gb[0] + ga[1] * gb[1]) + of_solid;
                    let [row, column] = [(a, i), (b, j)].map(|it| self.first + width * it.0 + it.1);
                    entries.push((row, column, self.modulus * value / 2.0));
                }
            }
        }
        entries
    }

    /// The normal displacement at x, as weights of unknowns.
    fn normal_at(self, x: f64) -> [(usize, f64); 2] {
        let node = ((x * self.cells as f64) as usize).min(self.cells - 1);
        let share = x * self.cells as f64 - node as f64;
        [(self.normal(node), 1.0 - share), (self.normal(node + 1), share)]
    }
}

#[derive(Clone)]
pub struct Contact {
    pub blocks: [Block; 2],
    pub k: CsMat<f64>,
    pub q: Vec<f64>,
    pub upper: Vec<f64>,
    pub rows: Vec<Row>,
}

impl Contact {
    /// Solids with a row for each node of the finer face.
    pub fn of_solids() -> Self {
        Self::new((32, 2), 1.0, false)
    }

    /// The second block has this modulus, and if it floats a load presses it on the first.
    pub fn new((cells, width): (usize, usize), modulus: f64, is_floating: bool) -> Self {
        let coarse = Block { cells, width, first: 0, modulus: 1.0, is_floating: false };
        let fine = Block { cells: cells * 5 / 4, width, first: coarse.end(), modulus, is_floating };
        let k = from_entries(fine.end(), [coarse.entries(), fine.entries()].concat());
        let mut q = vec![0.0; fine.end()];
        if is_floating {
            (0..fine.nodes()).for_each(|node| q[fine.normal(node)] = -0.02 / fine.nodes() as f64);
        }
        let upper = vec![INF; q.len()];
        Self { blocks: [coarse, fine], k, q, upper, rows: Vec::new() }.touching_at(fine.cells, 0.5)
    }

    /// With rows at the ends of so many equal segments, and the smallest gap at `centre`.
    pub fn touching_at(self, segments: usize, centre: f64) -> Self {
        let overlap = if self.blocks[1].is_floating { 0.0 } else { 0.03 };
        let row = |k: usize| {
            let x = k as f64 / segments as f64;
            let weights = self.blocks.iter().flat_map(|it| it.normal_at(x));
            let weights = weights.map(|(column, weight)| (column, -weight)).collect();
            (weights, overlap - (x - centre).powi(2) / 2.0, INF)
        };
        Self { rows: (0..=segments).map(row).collect(), ..self }
    }

    pub fn b(&self) -> CsMat<f64> {
        let mut triplets = TriMat::new((self.rows.len(), self.q.len()));
        self.entries_of_b().for_each(|(i, j, value)| triplets.add_triplet(i, j, value));
        triplets.to_csr()
    }

    pub fn entries_of_b(&self) -> impl Iterator<Item = Entry> {
        let rows = self.rows.iter().enumerate();
        rows.flat_map(|(i, row)| row.0.iter().map(move |&(j, value)| (i, j, value)))
    }

    pub fn sides(&self) -> (Vec<f64>, Vec<f64>) {
        self.rows.iter().map(|row| (row.1, row.2)).unzip()
    }

    pub fn coordinates(&self) -> Vec<f64> {
        let of_block =
            |it: &Block| (0..it.nodes()).flat_map(|node| it.place(node)).collect::<Vec<_>>();
        self.blocks.iter().flat_map(of_block).collect()
    }

    pub fn unaided(&self) -> Problem<'static> {
        let (low, high) = self.sides();
        Problem::new(self.k.clone(), self.q.clone())
            .with_lower(-INF)
            .with_upper(self.upper.clone())
            .with_constraints(self.b(), low, high)
    }

    pub fn problem(&self) -> Problem<'static> {
        self.unaided().with_coordinates(2, self.coordinates())
    }

    /// Checks the conditions of optimality, each relative to the size of its terms.
    #[track_caller]
    pub fn assert_solved_by(&self, solution: &Solution) {
        const TOLERANCE: f64 = 1e-6;
        let (z, multipliers, report) = (solution.z(), solution.multipliers(), solution.report());
        assert!(report.converged() && multipliers.len() == self.rows.len(), "{report:?}");
        let (mut w, mut forces) = (self.q.clone(), vec![0.0; z.len()]);
        self.k.iter().for_each(|(value, (i, j))| w[i] += value * z[j]);
        self.entries_of_b().for_each(|(i, j, value)| forces[j] += value * multipliers[i]);
        let allowed = TOLERANCE * largest(forces.iter().chain(&w).chain(&self.q).copied());
        for (row, (w, force)) in w.iter().zip(forces).enumerate() {
            let is_held = z[row] == self.upper[row] && w - force <= 0.0;
            assert!(z[row] <= self.upper[row], "row {row}");
            assert!(is_held || (w - force).abs() <= allowed, "row {row}: {w} {force} {report:?}");
            assert!((solution.w()[row] - (w - force)).abs() <= allowed, "w in row {row}");
        }
        let size = largest(z.iter().copied());
        for ((entries, low, high), &multiplier) in self.rows.iter().zip(multipliers) {
            let value: f64 = entries.iter().map(|&(column, weight)| weight * z[column]).sum();
            let allowed = TOLERANCE * size * largest(entries.iter().map(|entry| entry.1));
            assert!(low - allowed <= value && value <= high + allowed, "{low} {value} {high}");
            assert!(multiplier <= 0.0 || value <= low + allowed, "{multiplier} {value} {low}");
            assert!(multiplier >= 0.0 || value >= high - allowed, "{multiplier} {value} {high}");
        }
    }

    /// Solves it, by multigrid alone and within so many V-cycles.
    #[track_caller]
    pub fn solved_within(&self, cycles: usize) -> Solution {
        let solution = solve(&self.problem(), &Settings::new());
        self.assert_solved_by(&solution);
        assert_is_multigrid(&solution, cycles);
        solution
    }

    /// The solution by a factorisation.
    pub fn reference(&self) -> Solution {
        solve(&self.problem(), &Settings::new().method(Scheme::InteriorPoint))
    }
}

pub fn methods(solution: &Solution) -> Vec<Scheme> {
    solution.report().stages().iter().map(|stage| stage.method()).collect()
}

#[track_caller]
pub fn assert_is_multigrid(solution: &Solution, most_cycles: usize) {
    let (report, cycles) = (solution.report(), solution.report().cycles());
    assert_eq!(methods(solution), [Scheme::AugmentedLagrangian], "{report:?}");
    assert!(report.converged() && (1..=most_cycles).contains(&cycles), "{cycles}: {report:?}");
}

/// Relative to the largest entry.
#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let error = largest(found.iter().zip(expected).map(|(a, b)| a - b));
    let size = largest(expected.iter().copied());
    assert!(error <= tolerance * size && size > 0.0, "an error of {error:e} beside {size:e}");
}
