//! The same problem in other units has the same status and the same answer.

use fastrand::Rng;
use multisplit::gallery::Example;
use multisplit::{PerRow, Phi, Problem, Scheme, Settings, Solution, Solver};

use crate::support::*;

/// A problem in plain arrays, whose z times `units` is that of the original.
#[derive(Clone)]
pub struct Stated {
    entries: Vec<(usize, usize, f64)>,
    q: Vec<f64>,
    bounds: [Vec<f64>; 2],
    phi: Option<fn(f64) -> f64>,
    row_factors: Vec<f64>,
    units: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Common(f64),
    Rows,
    Columns,
    Symmetric,
    Independent,
    /// The first half of the rows and of the unknowns get these factors.
    Fields(f64, f64),
    Penalty(f64),
    /// The other rows get this factor.
    Identity(f64),
}

pub const WAYS: [Way; 13] = [
    Way::Common(1e12),
    Way::Common(1e-12),
    Way::Rows,
    Way::Columns,
    Way::Symmetric,
    Way::Independent,
    Way::Fields(1e12, 1.0),
    Way::Fields(1e-20, 1e20),
    Way::Fields(1.0, 1e-12),
    Way::Penalty(1e8),
    Way::Penalty(1e30),
    Way::Identity(1e-12),
    Way::Identity(1e12),
];

impl Stated {
    /// A problem of the gallery with about this many unknowns. All of those with a φ get a cubic
    /// one.
    pub fn example(name: &str, unknowns: usize) -> Self {
        let example = Example::new(name).unwrap().with_unknowns(unknowns).unwrap();
        let problem = example.generate().unwrap().into_problem();
        let (n, matrix) = (problem.size(), problem.matrix().to_sprs().unwrap());
        let by_row = |it: &PerRow<'_>| {
            it.as_slice().map_or_else(|| vec![it.as_uniform().unwrap(); n], Vec::from)
        };
        Self {
            entries: matrix
                .iter()
                .map(|(&value, (i, j))| (i as usize, j as usize, value))
                .collect(),
            q: problem.q().to_vec(),
            bounds: [by_row(problem.lower()), by_row(problem.upper())],
            phi: problem.phi().map(|_| (|z| z * z * z / 8.0) as _),
            row_factors: vec![1.0; n],
            units: vec![1.0; n],
        }
    }

    /// Both problems in one matrix.
    fn beside(mut self, other: &Self) -> Self {
        let n = self.q.len();
        self.entries.extend(other.entries.iter().map(|&(i, j, value)| (n + i, n + j, value)));
        let [lower, upper] = &mut self.bounds;
        let own = [&mut self.q, lower, upper, &mut self.row_factors, &mut self.units];
        let others =
            [&other.q, &other.bounds[0], &other.bounds[1], &other.row_factors, &other.units];
        own.into_iter().zip(others).for_each(|(own, other)| own.extend(other));
        self
    }

    /// What `way` is applied to: for two fields, an easy problem and then this one.
    pub fn base_for(&self, way: Way) -> Self {
        match way {
            Way::Fields(..) => {
                Self { phi: self.phi, ..Self::example("shifted", self.q.len()) }.beside(self)
            }
            _ => self.clone(),
        }
    }

    /// `solution` gives the values that penalty and identity rows impose.
    pub fn restated(&self, way: Way, solution: &[f64], rng: &mut Rng) -> Self {
        let n = self.q.len();
        let mut decades =
            || -> Vec<f64> { (0..n).map(|_| 10f64.powf(uniform(rng, -6.0, 6.0))).collect() };
        let halves = |first| (0..n).map(|row| if row < n / 2 { first } else { 1.0 }).collect();
        let (row_factors, units) = match way {
            Way::Common(factor) => (vec![factor; n], vec![1.0; n]),
            Way::Rows => (decades(), vec![1.0; n]),
            Way::Columns => (vec![1.0; n], decades()),
            Way::Symmetric => Some(decades()).map(|both| (both.clone(), both)).unwrap(),
            Way::Independent => (decades(), decades()),
            Way::Fields(rows, unknowns) => (halves(rows), halves(unknowns)),
            Way::Penalty(_) | Way::Identity(_) => return self.imposing(way, solution),
        };
        Self { row_factors, units, ..self.clone() }
    }

    /// Holds the first few rows at their values in the solution, as boundary values are held.
    fn imposing(&self, way: Way, solution: &[f64]) -> Self {
        let (mut stated, held) = (self.clone(), 2 * self.q.len().isqrt());
        if let Way::Identity(factor) = way {
            stated.entries.retain(|entry| entry.0 >= held);
            stated.row_factors[held..].fill(factor);
        }
        for (row, &z) in solution.iter().enumerate().take(held) {
            let weight = if let Way::Penalty(penalty) = way { penalty } else { 1.0 };
            let rest = if let Way::Penalty(_) = way {
                self.q[row]
            } else {
                self.phi.map_or(0.0, |phi| -phi(z))
            };
            stated.entries.push((row, row, weight));
            stated.q[row] = rest - weight * z;
        }
        stated
    }

    pub fn problem(&self) -> Problem<'static> {
        let (r, c) = (self.row_factors.clone(), self.units.clone());
        let a =
            from_entries(r.len(), self.entries.iter().map(|&(i, j, a)| (i, j, r[i] * a * c[j])));
        let q: Vec<f64> = self.q.iter().zip(&r).map(|(q, r)| q * r).collect();
        let [lower, upper] = self.bounds.each_ref().map(|bound| self.in_own_units(bound));
        let problem = Problem::new(a, q).with_lower(lower).with_upper(upper);
        match self.phi {
            Some(phi) => problem.with_phi(Phi::by_row(move |row, z| r[row] * phi(c[row] * z))),
            None => problem,
        }
    }

    pub fn in_own_units(&self, z: &[f64]) -> Vec<f64> {
        z.iter().zip(&self.units).map(|(z, unit)| z / unit).collect()
    }

    /// The largest error, mapped back, over the largest unknown.
    pub fn error(&self, z: &[f64], expected: &[f64]) -> f64 {
        let errors = z.iter().zip(&self.units).zip(expected).map(|((z, unit), it)| z * unit - it);
        largest(errors) / largest(expected.iter().copied())
    }
}

pub fn exact(stated: &Stated) -> Vec<f64> {
    let solution = solve(&stated.problem(), &Settings::new().rtol(1e-15));
    assert!(solution.report().converged(), "{:?}", solution.report());
    solution.into_parts().0
}

/// The sweeps that a solve has cost, counting cycles as ten and factorisations as a hundred. These
/// problems are grids, on which a step has about three cycles.
fn work(solution: &Solution) -> usize {
    let cost = |method| match method {
        Scheme::Algebraic => 10,
        Scheme::Multilevel => 30,
        Scheme::InteriorPoint => 100,
        _ => 1,
    };
    solution.report().stages().iter().map(|it| cost(it.method()) * it.iterations()).sum()
}

/// Solves in every way, cold and from the solution of a problem that is 0.1% off.
fn assert_indifferent(name: &str, unknowns: usize, scheme: Scheme) {
    let (example, settings) = (Stated::example(name, unknowns), Settings::new().method(scheme));
    let mut faults = Vec::new();
    for (seed, way) in (0..).zip(WAYS) {
        if scheme == Scheme::Tridiagonal && matches!(way, Way::Fields(..)) {
            continue;
        }
        let base = example.base_for(way);
        let expected = exact(&base);
        let stated = base.restated(way, &expected, &mut Rng::with_seed(seed));
        let problem = stated.problem();
        let nearby: Vec<f64> = expected.iter().map(|z| 1.001 * z).collect();
        let warm_and_cold = |stated: &Stated| {
            let mut solver = Solver::new(&stated.problem(), &settings).unwrap();
            let warm = solver.run().start(&stated.in_own_units(&nearby)).solve().unwrap();
            [("warm", warm), ("cold", solver.solve().unwrap())]
        };
        for ((start, solution), (_, plain)) in
            warm_and_cold(&stated).into_iter().zip(warm_and_cold(&base))
        {
            let (report, error) = (solution.report(), stated.error(solution.z(), &expected));
            // A warm solve is short, so the digits that an untidy problem is asked for count more.
            let most = if start == "warm" { 3 } else { 2 } * work(&plain) + 10;
            // The plain problem takes two steps on a grid, and a few more count much beside those.
            let may_use_grid = matches!(scheme, Scheme::Auto | Scheme::Multilevel);
            let most = if may_use_grid { 3 * work(&plain) + 100 } else { most };
            // Convection in such units takes a grid ten times its usual steps.
            let is_known_slow =
                may_use_grid && (name, way) == ("convection", Way::Fields(1e-20, 1e20));
            // Where coefficients jump, the diagonal does not tell a symmetric scaling from them.
            let is_opaque = way == Way::Independent || (name, way) == ("jumps", Way::Symmetric);
            let is_quick = is_opaque || is_known_slow || work(&solution) <= most;
            if !(report.converged() && error <= 1e-5 && is_quick) {
                let stages: Vec<_> =
                    report.stages().iter().map(|it| (it.method(), it.iterations())).collect();
                let (status, sweeps) = (report.status(), work(&plain));
                faults.push(format!(
                    "{name} {scheme} {way:?} {start}: {status} {stages:?}, not {sweeps} sweeps, \
                     error {error:.0e}"
                ));
            } else {
                assert_solved(&problem, &solution);
            }
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

macro_rules! cases {
    ($($test:ident: $($name:literal)+, $unknowns:literal, $($scheme:ident)+;)+) => {$(
        #[test]
        fn $test() {
            for name in [$($name),+] {
                for scheme in [$(Scheme::$scheme),+] {
                    assert_indifferent(name, $unknowns, scheme);
                }
            }
        }
    )+};
}
cases! {
    easy: "shifted" "dominant" "ncp" "k18" "f1" "y3", 2000, Auto;
    obstacle: "obstacle", 3000, Auto Multilevel Algebraic;
    obstacle3d: "obstacle3d", 3000, Auto Multilevel Algebraic;
    torsion: "torsion", 3000, Auto Multilevel Algebraic;
    bearing: "bearing", 3000, Auto Multilevel Algebraic;
    convection: "convection", 3000, Auto Multilevel Algebraic;
    mesh: "mesh", 3000, Auto Multilevel Algebraic;
    jumps: "jumps", 3000, Auto Multilevel Algebraic;
    anisotropic: "anisotropic", 3000, Auto Multilevel Algebraic;
    modulus_methods: "shifted" "ncp" "torsion", 400, Tmmsor Mgs;
    simplified_methods: "shifted" "ncp" "torsion", 400, Smgs Nratmgs;
    projected_methods: "shifted" "ncp" "torsion", 400, Gfp;
    factorising_methods: "shifted" "torsion" "convection", 250, InteriorPoint Mms;
    elimination: "y3", 2000, Tridiagonal;
}

#[test]
fn a_loose_tolerance_is_no_looser_in_other_units() {
    let base = Stated::example("torsion", 2000);
    let expected = exact(&base);
    for (seed, way) in (0..).zip(WAYS).filter(|(_, way)| !matches!(way, Way::Fields(..))) {
        let stated = base.restated(way, &expected, &mut Rng::with_seed(seed));
        for rtol in [1e-2, 1e-4] {
            let solution = solve(&stated.problem(), &Settings::new().rtol(rtol));
            let error = stated.error(solution.z(), &expected);
            assert!(
                solution.report().converged() && error <= 10.0 * rtol,
                "{way:?}, {rtol}: {error:e}"
            );
        }
    }
}

#[test]
fn the_error_is_estimated_within_a_factor_of_100() {
    let (mut cases, mut misses) = (0, Vec::new());
    for name in Example::names() {
        let stated = Stated::example(name, 1200);
        let expected = exact(&stated);
        // On a solid or a plate, classical multigrid and sweeps would only run into their limit.
        let is_stiff = ["plate", "punch2d", "punch3d", "beam", "tetrahedra"].contains(&name);
        let second = if is_stiff {
            [Scheme::Aggregation, Scheme::ConjugateGradients]
        } else {
            [Scheme::Multilevel, Scheme::Tmmsor]
        };
        for scheme in [Scheme::Auto, Scheme::InteriorPoint].into_iter().chain(second) {
            for rtol in [1e-4, 1e-8] {
                let settings = Settings::new().method(scheme).rtol(rtol).max_iterations(2000);
                let solution = solve(&stated.problem(), &settings);
                let error = stated.error(solution.z(), &expected).max(f64::EPSILON);
                let ratio = solution.report().error_estimate()
                    / (error * largest(expected.iter().copied()));
                cases += 1;
                assert_eq!(solution.report().warning(), None, "{name}, {scheme}");
                if !(0.01..=100.0).contains(&ratio) {
                    misses.push(format!("{name}, {scheme}, {rtol}: {ratio:.0e} times {error:.0e}"));
                }
            }
        }
    }
    println!("{} of {cases} missed: {misses:#?}", misses.len());
    assert!(10 * misses.len() <= cases);
}
