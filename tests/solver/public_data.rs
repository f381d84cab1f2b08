//! Other people's problems, from the folder that `MULTISPLIT_DATA` names.

use std::path::PathBuf;

use fastrand::Rng;
use multisplit::files::{read_matrix, read_vector};
use multisplit::{Problem, Settings};

use crate::support::*;

const WITHOUT_SOLUTION: &str = "lcp_Pang_isolated_sol_perturbed";

struct Stored {
    name: String,
    entries: Vec<(usize, usize, f64)>,
    q: Vec<f64>,
    bounds: [Vec<f64>; 2],
}

pub fn data_folder() -> PathBuf {
    std::env::var_os("MULTISPLIT_DATA").expect("MULTISPLIT_DATA is not set").into()
}

fn stored_problems() -> Vec<Stored> {
    let root = data_folder();
    let files = ["contact", "matrices", "small"]
        .into_iter()
        .flat_map(|folder| root.join(folder).read_dir().unwrap());
    let read = |path: PathBuf| {
        let name = path.file_name()?.to_str()?.strip_suffix("_A.mtx")?.to_owned();
        let part = |part: &str| {
            Some(path.with_file_name(format!("{name}_{part}.mtx"))).filter(|path| path.exists())
        };
        let q = read_vector(part("q")?).unwrap();
        let bound = |(name, default)| {
            part(name).map_or(vec![default; q.len()], |path| read_vector(path).unwrap())
        };
        let bounds = [("lower", 0.0), ("upper", f64::INFINITY)].map(bound);
        let entries = read_matrix(&path)
            .unwrap()
            .iter()
            .map(|(&value, (i, j))| (i as usize, j as usize, value))
            .collect();
        Some(Stored { name, entries, q, bounds })
    };
    let problems: Vec<Stored> = files.filter_map(|file| read(file.unwrap().path())).collect();
    assert_eq!(problems.len(), 38);
    problems
}

impl Stored {
    /// The problem with `factor` S A S, for the unknowns S⁻¹z.
    fn scaled(&self, factor: f64, s: &[f64]) -> Problem<'static> {
        let a = from_entries(
            s.len(),
            self.entries.iter().map(|&(i, j, value)| (i, j, factor * (s[i] * s[j]) * value)),
        );
        let q: Vec<f64> = self.q.iter().zip(s).map(|(q, s)| factor * s * q).collect();
        let [lower, upper] = self
            .bounds
            .each_ref()
            .map(|bound| bound.iter().zip(s).map(|(b, s)| b / s).collect::<Vec<_>>());
        Problem::new(a, q).with_lower(lower).with_upper(upper)
    }
}

fn check(stored: &Stored, problem: &Problem<'_>) {
    let solution = solve(problem, &Settings::new());
    println!("{}: {:?}", stored.name, solution.report());
    if stored.name == WITHOUT_SOLUTION {
        assert!(!solution.report().converged());
    } else {
        assert_solved(problem, &solution);
    }
}

#[test]
#[ignore = "needs MULTISPLIT_DATA"]
fn default_settings_solve_them_at_any_common_scale() {
    for stored in stored_problems() {
        for factor in [1.0, 1e-12, 1e12] {
            check(&stored, &stored.scaled(factor, &vec![1.0; stored.q.len()]));
        }
    }
}

#[test]
#[ignore = "needs MULTISPLIT_DATA"]
fn scaling_rows_and_columns_over_six_decades_does_no_harm() {
    for stored in &stored_problems() {
        for seed in 0..2 {
            let exponents = random_vector(&mut Rng::with_seed(seed), stored.q.len(), -3.0, 3.0);
            let scales: Vec<f64> = exponents.iter().map(|&exponent| 10f64.powf(exponent)).collect();
            check(stored, &stored.scaled(1.0, &scales));
        }
    }
}

#[test]
#[ignore = "needs MULTISPLIT_DATA"]
fn steam2_is_accurate_in_all_its_rows() {
    let path = |part: &str| data_folder().join(format!("accuracy/steam2_{part}.mtx"));
    let problem = Problem::new(read_matrix(path("A")).unwrap(), read_vector(path("q")).unwrap());
    let solution = solve(&problem, &Settings::new());
    assert_solved(&problem, &solution);
    assert_close(solution.z(), &read_vector(path("solution")).unwrap(), 1e-5, "steam2");
}
