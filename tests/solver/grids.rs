//! Multigrid on grids, with planted solutions.

use fastrand::Rng;
use multisplit::sprs::CsMat;
use multisplit::{
    InstructionSet, Phi, Problem, Scheme, Settings, Solution, Solver, Status, Update,
};

use crate::support::*;

type Point = [f64; 3];

/// Diffusion and upwind convection in the unit square or cube.
#[derive(Clone, Copy, Debug)]
struct Equation {
    extents: [usize; 3],
    is_periodic: [bool; 3],
    /// The conductance along an axis, at a point.
    conductance: fn(usize, Point) -> f64,
    /// That to the diagonal neighbours.
    corners: f64,
    /// Along each axis, as a multiple of the conductance.
    velocity: Point,
}

impl Equation {
    fn on(extents: [usize; 3]) -> Self {
        let (is_periodic, velocity) = ([false; 3], [0.0; 3]);
        Self { extents, is_periodic, conductance: |_, _| 1.0, corners: 0.0, velocity }
    }

    fn size(&self) -> usize {
        self.extents.iter().product()
    }

    fn indices(&self, row: usize) -> [isize; 3] {
        let [x, y, _] = self.extents;
        [row % x, row / x % y, row / x / y].map(|it| it as isize)
    }

    /// The place of a row, moved by half of a step.
    fn point(&self, row: usize, step: [isize; 3]) -> Point {
        let indices = self.indices(row);
        [0, 1, 2].map(|k| (indices[k] as f64 + 0.5 + step[k] as f64 / 2.0) / self.extents[k] as f64)
    }

    fn neighbour(&self, row: usize, step: [isize; 3]) -> Option<usize> {
        (0..3).rev().try_fold(0, |column, k| {
            let (index, extent) = (self.indices(row)[k] + step[k], self.extents[k] as isize);
            let exists = self.is_periodic[k] || (0..extent).contains(&index);
            exists.then(|| column * self.extents[k] + index.rem_euclid(extent) as usize)
        })
    }

    fn entries(&self) -> Vec<(usize, usize, f64)> {
        let steps = (0..27).map(|k| [k % 3 - 1, k / 3 % 3 - 1, k / 9 - 1]);
        let steps = steps.filter(|step| *step != [0; 3] && (self.extents[2] > 1 || step[2] == 0));
        let mut entries = Vec::new();
        for (row, step) in (0..self.size()).flat_map(|row| steps.clone().map(move |it| (row, it))) {
            let coupling = match (0..3).filter(|&k| step[k] != 0).collect::<Vec<_>>()[..] {
                [axis] => {
                    let inflow = (-self.velocity[axis] * step[axis] as f64).max(0.0);
                    (self.conductance)(axis, self.point(row, step)) + inflow
                }
                _ if self.corners == 0.0 => continue,
                _ => self.corners,
            };
            entries.push((row, row, coupling));
            entries.extend(self.neighbour(row, step).map(|column| (row, column, -coupling)));
        }
        entries
    }

    fn matrix(&self) -> CsMat<f64> {
        from_entries(self.size(), self.entries())
    }

    /// A smooth z that touches ±½ on wide regions, with multipliers there.
    fn planted(&self, matrix: CsMat<f64>, phase: f64) -> (Problem<'static>, Vec<f64>) {
        let wave = |row| {
            let [x, y, z] = self.point(row, [0; 3]).map(|it| std::f64::consts::TAU * it);
            (x + phase).sin() * (y / 2.0).sin() * (z / 2.0).sin()
        };
        let z: Vec<f64> = (0..self.size()).map(|row| wave(row).clamp(-0.5, 0.5)).collect();
        let q = matrix.outer_iterator().enumerate().map(|(row, entries)| {
            let product: f64 = entries.iter().map(|(column, value)| value * z[column]).sum();
            0.01 * entries[row] * (z[row] - wave(row)) - product
        });
        let q: Vec<f64> = q.collect();
        (Problem::new(matrix, q).with_lower(-0.5).with_upper(0.5), z)
    }
}

fn multilevel() -> Settings {
    Settings::new().method(Scheme::Multilevel)
}

/// A step on a grid has several cycles, so the algebraic hierarchy would take more steps.
#[track_caller]
fn assert_solved_on_grid(problem: &Problem<'_>, solution: &Solution, z: &[f64], case: &str) {
    assert_solved(problem, solution);
    assert_close(solution.z(), z, 1e-6, case);
    let report = solution.report();
    let most_steps = if problem.phi().is_some() { 7 } else { 5 };
    assert!(report.iterations() <= most_steps && report.warning().is_none(), "{case}: {report:?}");
    let algebraic = solve(problem, &Settings::new().method(Scheme::Algebraic));
    assert!(bits(algebraic.z()) != bits(solution.z()), "{case} is not taken for a grid");
}

fn equations() -> Vec<Equation> {
    let (plane, cube) = (Equation::on([97, 90, 1]), Equation::on([21, 18, 23]));
    let along_x: fn(usize, Point) -> f64 = |axis, _| if axis == 0 { 1.0 } else { 1e-3 };
    vec![
        plane,
        cube,
        Equation::on([128, 63, 1]),
        Equation::on([11, 500, 1]),
        Equation::on([300, 6, 1]),
        Equation { corners: 1.0, ..plane },
        Equation { corners: 0.5, ..cube },
        Equation {
            conductance: |_, [x, y, _]| if (x - 0.5) * (y - 0.4) > 0.0 { 100.0 } else { 1.0 },
            ..plane
        },
        Equation { conductance: along_x, ..plane },
        Equation { conductance: along_x, ..cube },
        Equation { conductance: |axis, _| if axis == 1 { 100.0 } else { 1.0 }, ..plane },
        Equation { conductance: |axis, _| if axis == 2 { 100.0 } else { 1.0 }, ..cube },
        Equation { velocity: [0.3, -0.2, 0.0], ..plane },
        Equation { velocity: [0.02, -0.01, 0.0], ..plane },
        Equation { velocity: [30.0, -20.0, 0.0], ..plane },
        Equation { velocity: [0.3, -0.2, 0.5], ..cube },
        // With no padding, the end of a line lies next to the start of another.
        Equation { velocity: [30.0, 0.0, 0.0], ..Equation::on([128, 200, 1]) },
        Equation { velocity: [0.0, 30.0, 0.0], ..Equation::on([64, 16, 16]) },
        Equation { is_periodic: [true, false, false], ..plane },
        Equation { is_periodic: [false, true, false], corners: 1.0, ..plane },
        Equation { is_periodic: [true, false, true], ..cube },
        // Lines along a periodic axis.
        Equation {
            is_periodic: [true, false, false],
            conductance: |axis, _| if axis == 0 { 30.0 } else { 1.0 },
            ..Equation::on([96, 90, 1])
        },
        Equation {
            is_periodic: [false, true, false],
            conductance: |axis, _| if axis == 1 { 30.0 } else { 1.0 },
            ..Equation::on([90, 96, 1])
        },
        // The rows repeat from line to line, but for a spot that a sample misses.
        Equation { conductance: |_, [x, _, _]| 1.0 + x, ..plane },
        Equation {
            conductance: |_, [x, y, _]| if (x - 0.4).hypot(y - 0.6) < 0.02 { 9.0 } else { 1.0 },
            ..plane
        },
    ]
}

#[test]
fn every_kind_of_grid_is_solved_in_a_few_steps_with_the_same_bits_on_any_threads() {
    for equation in equations() {
        let (problem, z) = equation.planted(equation.matrix(), 0.0);
        let [alone, shared] = [1, 3].map(|threads| solve(&problem, &multilevel().threads(threads)));
        assert_solved_on_grid(&problem, &alone, &z, &format!("{equation:?}"));
        assert!(bits(alone.z()) == bits(shared.z()), "{equation:?}");
    }
}

/// Its passes run as wavefronts.
#[test]
fn a_long_grid_is_solved_on_every_instruction_set_and_any_threads() {
    let points = Equation::on([60, 1500, 1]);
    let lines = Equation { conductance: |axis, _| if axis == 0 { 10.0 } else { 1.0 }, ..points };
    let sets = InstructionSet::ALL.iter().filter(|set| set.is_available());
    for (equation, &set) in sets.flat_map(|set| [(points, set), (lines, set)]) {
        let (problem, z) = equation.planted(equation.matrix(), 0.0);
        let settings = multilevel().instruction_set(set);
        let [alone, shared] =
            [1, 4].map(|threads| solve(&problem, &settings.clone().threads(threads)));
        assert_solved_on_grid(&problem, &alone, &z, &set.to_string());
        assert!(bits(alone.z()) == bits(shared.z()), "{set}");
    }
}

#[test]
fn holes_penalties_and_rows_in_any_units_stay_on_the_grid() {
    let equation = Equation::on([90, 80, 1]);
    let is_hole = |row| {
        let [x, y, _] = equation.point(row, [0; 3]);
        (x - 0.5).hypot(y - 0.3) < 0.15
    };
    let holes = || (0..equation.size()).filter(|&row| is_hole(row));
    let outside = equation.entries().into_iter().filter(|entry| !is_hole(entry.0));
    let decades = random_vector(&mut Rng::with_seed(1), equation.size(), -6.0, 6.0);
    let in_units = |factor: &dyn Fn(usize) -> f64| -> Vec<_> {
        equation.entries().into_iter().map(|(i, j, value)| (i, j, factor(i) * value)).collect()
    };
    for (case, entries) in [
        ("holes", outside.chain(holes().map(|row| (row, row, 1.0))).collect()),
        (
            "penalties",
            equation.entries().into_iter().chain(holes().map(|it| (it, it, 1e30))).collect(),
        ),
        ("rows in any units", in_units(&|row| 10f64.powf(decades[row]))),
        ("beyond single precision", in_units(&|_| 1e-60)),
    ] {
        let (problem, z) = equation.planted(from_entries(equation.size(), entries), 0.0);
        assert_solved_on_grid(&problem, &solve(&problem, &multilevel()), &z, case);
    }
}

#[test]
fn the_result_has_full_double_precision() {
    let equation = Equation::on([70, 70, 1]);
    let (problem, z) = equation.planted(equation.matrix(), 0.0);
    let solution = solve(&problem, &multilevel().rtol(1e-15));
    assert!(solution.report().converged(), "{:?}", solution.report());
    assert_close(solution.z(), &z, 1e-13, "at rounding");
}

#[test]
fn a_limit_ends_the_solve_after_a_step_with_a_better_z() {
    let equation = Equation::on([70, 70, 1]);
    let (problem, z) = equation.planted(equation.matrix(), 0.0);
    let solution = solve(&problem, &multilevel().max_iterations(1).rtol(1e-14));
    let report = solution.report();
    assert_eq!((report.status(), report.iterations()), (Status::IterationLimit, 1));
    assert_within_bounds(&problem, solution.z());
    assert_close(solution.z(), &z, 1e-2, "after one step");
}

#[test]
fn a_phi_is_linearised_at_each_step() {
    let equation = Equation::on([90, 80, 1]);
    let (linear, z) = equation.planted(equation.matrix(), 0.0);
    let phi = |z: f64| 0.05 * (4.0 * z).exp();
    let q: Vec<f64> = linear.q().iter().zip(&z).map(|(q, &z)| q - phi(z)).collect();
    let problem = Problem::new(equation.matrix(), q).with_lower(-0.5).with_upper(0.5);
    let problem = problem.with_phi(Phi::new(phi));
    assert_solved_on_grid(&problem, &solve(&problem, &multilevel()), &z, "with phi");
}

#[test]
fn a_kept_solver_follows_updates_and_repeats_a_cold_solve() {
    let first = Equation::on([90, 80, 1]);
    let mut solver = Solver::new(&first.planted(first.matrix(), 0.0).0, &multilevel()).unwrap();
    let mut start = solver.solve().unwrap().into_parts().0;
    for (velocity, phase) in [(0.0, 0.01), (0.01, 0.02), (20.0, 0.03), (0.0, 2.0)] {
        let equation = Equation { velocity: [velocity, 0.0, 0.0], ..first };
        let (matrix, (problem, z)) =
            (equation.matrix(), equation.planted(equation.matrix(), phase));
        solver.update(Update::new().matrix(&matrix).q(problem.q())).unwrap();
        let warm = solver.run().start(&start).solve().unwrap();
        assert_solved_on_grid(&problem, &warm, &z, &format!("{velocity}, {phase}"));
        assert!(bits(solver.solve().unwrap().z()) == bits(solve(&problem, &multilevel()).z()));
        start = z;
    }
}

#[test]
fn what_is_not_quite_a_grid_goes_to_the_algebraic_hierarchy() {
    let (plane, cube) = (Equation::on([90, 80, 1]), Equation::on([16, 16, 16]));
    let spring = [(100, 100, 1.0), (100, 5000, -1.0), (5000, 100, -1.0), (5000, 5000, 1.0)];
    let layered = Equation { conductance: |axis, _| if axis == 2 { 1e-3 } else { 1.0 }, ..cube };
    for (equation, added) in [(plane, &spring[..]), (layered, &[])] {
        let entries = equation.entries().into_iter().chain(added.iter().copied());
        let (problem, z) = equation.planted(from_entries(equation.size(), entries), 0.0);
        let [own, algebraic] = [Scheme::Multilevel, Scheme::Algebraic]
            .map(|method| solve(&problem, &Settings::new().method(method)));
        assert_close(own.z(), &z, 1e-6, &format!("{equation:?}"));
        assert!(bits(own.z()) == bits(algebraic.z()), "{equation:?}");
    }
}

/// Single precision loses the anchor, so the grid cannot converge.
#[test]
fn a_weakly_anchored_grid_is_still_solved_right() {
    let equation = Equation { is_periodic: [true, true, false], ..Equation::on([48, 48, 1]) };
    let anchors = (0..equation.size()).map(|row| (row, row, 1e-8));
    let matrix = from_entries(equation.size(), equation.entries().into_iter().chain(anchors));
    let problem = Problem::new(matrix, vec![-1e-8; equation.size()]);
    let solution = solve(&problem, &Settings::new());
    assert!(solution.report().converged(), "{:?}", solution.report());
    assert_close(solution.z(), &vec![1.0; equation.size()], 1e-4, "the mean");
}
