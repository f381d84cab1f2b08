//! Updates, warm starts and gradients.

use fastrand::Rng;
use multisplit::{Settings, Solver, Update};

use super::bodies::*;
use crate::support::*;

fn set_constraints(solver: &mut Solver, contact: &Contact) {
    let (low, high) = contact.sides();
    solver.update(Update::new().constraints(contact.b(), low, high)).unwrap();
}

#[test]
fn an_update_may_change_the_sides_the_pattern_and_the_number_of_rows() {
    let first = Contact::of_solids();
    let without = multisplit::Problem::new(&first.k, &first.q).with_lower(-INF);
    let mut solver =
        Solver::new(&without.with_coordinates(2, first.coordinates()), &Settings::new()).unwrap();
    for (segments, centre) in [(40, 0.5), (40, 0.4), (25, 0.4), (31, 0.7)] {
        let mut contact = first.clone().touching_at(segments, centre);
        set_constraints(&mut solver, &contact);
        assert_eq!((solver.size(), solver.constraints()), (first.q.len(), segments + 1));
        let solution = solver.solve().unwrap();
        contact.assert_solved_by(&solution);
        assert_is_multigrid(&solution, 80);

        contact.rows.iter_mut().step_by(3).for_each(|row| row.2 = row.1 + 1e-3);
        let (low, high) = contact.sides();
        solver.update(Update::new().sides(low, high)).unwrap();
        contact.assert_solved_by(&solver.solve().unwrap());
    }
    let mut last =
        Contact { k: first.k.map(|value| 3.0 * value), rows: Vec::new(), ..first.clone() };
    last.q.fill(1e-4);
    set_constraints(&mut solver, &last);
    solver.update(Update::new().matrix(&last.k).q(&last.q)).unwrap();
    last.assert_solved_by(&solver.solve().unwrap());
    last.rows = first.rows;
    set_constraints(&mut solver, &last);
    last.assert_solved_by(&solver.solve().unwrap());
}

#[test]
fn a_warm_start_with_its_multipliers_saves_cycles() {
    let contact = Contact::of_solids();
    let mut solver = Solver::new(&contact.problem(), &Settings::new()).unwrap();
    let cold = solver.solve().unwrap();
    let again = solver.run().start(cold.z()).start_multipliers(cold.multipliers()).solve().unwrap();
    assert_eq!(again.report().iterations(), 0);

    let mut moved = contact.touching_at(40, 0.5 + 1e-5);
    moved.rows.iter_mut().for_each(|row| row.0[0].1 *= 1.0 + 1e-6);
    set_constraints(&mut solver, &moved);
    let (mut z, mut multipliers) = (cold.z().to_vec(), cold.multipliers().to_vec());
    let warm = solver.run().multipliers_into(&mut multipliers).solve_into(&mut z).unwrap();
    let from_z_alone = solver.run().start(cold.z()).solve().unwrap();
    moved.assert_solved_by(&from_z_alone);
    assert_near(&multipliers, from_z_alone.multipliers(), 1e-5);
    assert!(warm.converged() && warm.iterations() < from_z_alone.report().iterations(), "{warm:?}");
}

#[test]
fn a_hierarchy_outlives_a_small_change_of_the_matrix_only_for_warm_starts() {
    let first = Contact::of_solids();
    let stiffer =
        |(&value, (i, j)): (&f64, (usize, usize))| (i, j, value * if i == j { 1.001 } else { 1.0 });
    let second =
        Contact { k: from_entries(first.q.len(), first.k.iter().map(stiffer)), ..first.clone() };
    let expected = solve(&second.problem(), &Settings::new());
    for warm_starts in [0, 1] {
        let mut solver = Solver::new(&first.problem(), &Settings::new()).unwrap();
        let earlier = solver.solve().unwrap();
        solver.update(Update::new().matrix(&second.k)).unwrap();
        for _ in 0..warm_starts {
            second.assert_solved_by(&solver.run().start(earlier.z()).solve().unwrap());
        }
        assert!(bits(solver.solve().unwrap().z()) == bits(expected.z()));
    }
}

#[test]
fn gradients_agree_with_differences() {
    for cells in [8, 32] {
        let mut contact = Contact::new((cells, 2), 1.0, false);
        let middle = contact.rows.len() / 2;
        contact.rows[0].2 = contact.rows[0].1;
        contact.rows[1].2 = contact.rows[1].1 + 1e-3;
        contact.rows[middle].2 = 1.0;
        let (n, count, mut rng) = (contact.q.len(), contact.rows.len(), Rng::with_seed(2));
        let weights = random_vector(&mut rng, n + count, -1.0, 1.0);
        let settings = Settings::new().rtol(1e-12);
        let mut solver = Solver::new(&contact.problem(), &settings).unwrap();
        solver.solve().unwrap();
        let gradient = solver.gradient(&weights).unwrap();
        assert_eq!(gradient.report().cycles() > 0, cells == 32);
        assert_eq!(solver.gradient(&weights[..n]).unwrap().q().len(), n);

        let difference = |change: &dyn Fn(&mut Contact, f64)| {
            let [before, after] = [-1e-6, 1e-6].map(|step| {
                let mut changed = contact.clone();
                change(&mut changed, step);
                let solution = solve(&changed.problem(), &settings);
                let all = solution.z().iter().chain(solution.multipliers());
                all.zip(&weights).map(|(a, b)| a * b).sum::<f64>()
            });
            (after - before) / 2e-6
        };
        let (b, (column, _)) = (contact.b(), contact.rows[middle].0[0]);
        let of_b = gradient.constraint_matrix(&b).unwrap()[b.nnz_index(middle, column).unwrap().0];
        let expected = [
            difference(&|it, step| it.q[5] += step),
            difference(&|it, step| it.rows[middle].1 += step),
            difference(&|it, step| it.rows[1].2 += step),
            difference(&|it, step| {
                (it.rows[0].1, it.rows[0].2) = (it.rows[0].1 + step, it.rows[0].2 + step)
            }),
            difference(&|it, step| it.rows[middle].0[0].1 += step),
        ];
        let (low, high) = (gradient.low(), gradient.high());
        for (found, expected) in
            [gradient.q()[5], low[middle], high[1], low[0] + high[0], of_b].iter().zip(expected)
        {
            assert_near(&[*found], &[expected], 1e-3);
        }
        assert_eq!((low[1], high[middle]), (0.0, 0.0));
    }
}
