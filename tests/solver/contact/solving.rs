//! The kinds of contact that the method of multipliers copes with.

use std::ops::ControlFlow;
use std::time::Duration;

use fastrand::Rng;
use multisplit::{Cause, Ordering, Partition, Phi, Progress, Scheme, Settings, Solver, Status};

use super::bodies::*;
use crate::support::*;

#[test]
fn two_bodies_need_no_factorisation_and_agree_with_one() {
    for (shape, modulus) in [((32, 2), 1.0), ((32, 2), 1e3), ((32, 2), 1e-3), ((48, 1), 1.0)] {
        let contact = Contact::new(shape, modulus, false);
        let (solution, reference) = (contact.solved_within(80), contact.reference());
        assert_eq!(solution.report().warning(), None);
        assert_near(solution.z(), reference.z(), 1e-6);
        assert_near(solution.multipliers(), reference.multipliers(), 1e-5);
        let touching = solution.multipliers().iter().filter(|&&it| it > 0.0).count();
        assert!((5..contact.rows.len()).contains(&touching), "{touching}");

        let unaided = solve(&contact.unaided(), &Settings::new());
        contact.assert_solved_by(&unaided);
        assert_is_multigrid(&unaided, 120);
    }
}

/// The rows of a fine and stiff face are nearly dependent, and more so once they are averaged.
#[test]
fn ill_conditioned_rows_converge_with_or_without_room_for_stiff_penalties() {
    for (modulus, limit, cycles) in [(1e3, u64::MAX, 120), (1.0, 1, 240)] {
        let mut contact = Contact::new((48, 2), modulus, false);
        for _ in 0..2 {
            let mean = |rows: &[Row]| {
                let weighted = || rows.iter().zip([1.0, 4.0, 1.0]);
                let entries =
                    weighted().flat_map(|(row, by)| row.0.iter().map(move |it| (it.0, by * it.1)));
                (entries.collect(), weighted().map(|(row, by)| by * row.1).sum(), INF)
            };
            contact.rows = contact.rows.windows(3).map(mean).collect();
        }
        let solution = solve(&contact.problem(), &Settings::new().memory_limit(limit));
        contact.assert_solved_by(&solution);
        assert_is_multigrid(&solution, cycles);
        assert_near(solution.z(), contact.reference().z(), 1e-5);
    }
}

#[test]
fn rows_may_be_redundant_and_in_any_units() {
    let plain = Contact::of_solids();
    let (expected, mut rng) = (plain.reference(), Rng::with_seed(1));
    let mut scaled = plain.clone();
    let units: Vec<_> =
        plain.rows.iter().map(|_| 10f64.powf(uniform(&mut rng, -9.0, 9.0))).collect();
    for ((entries, low, _), unit) in scaled.rows.iter_mut().zip(&units) {
        entries.iter_mut().for_each(|entry| entry.1 *= unit);
        *low *= unit;
    }
    let solution = scaled.solved_within(80);
    let forces: Vec<_> = solution.multipliers().iter().zip(units).map(|(a, b)| a * b).collect();
    assert_near(&forces, expected.multipliers(), 1e-5);

    let mut redundant = plain.clone();
    let sums =
        plain.rows.windows(2).map(|it| ([&*it[0].0, &it[1].0].concat(), it[0].1 + it[1].1, INF));
    let looser = plain.rows.iter().map(|it| (it.0.clone(), it.1 - 1e-3, INF));
    redundant.rows.extend(plain.rows.iter().cloned().chain(sums).chain(looser));
    redundant.rows.extend([(Vec::new(), -1.0, 1.0), (plain.rows[0].0.clone(), -INF, INF)]);
    let solution = redundant.solved_within(160);
    assert_eq!(solution.report().warning(), None, "z is unique, unlike the multipliers");
    assert_near(solution.z(), expected.z(), 1e-6);
}

#[test]
fn ties_high_sides_two_sides_and_bounds_may_stand_together() {
    let mut contact = Contact::of_solids();
    for (k, (entries, low, high)) in contact.rows.iter_mut().enumerate() {
        match k % 4 {
            0 => *high = *low,
            1 => *high = *low + 1e-3,
            2 => {
                entries.iter_mut().for_each(|entry| entry.1 = -entry.1);
                (*low, *high) = (-INF, -*low);
            }
            _ => {}
        }
    }
    let line = contact.blocks[0].cells + 1;
    (3 * line..4 * line).for_each(|node| contact.upper[contact.blocks[0].normal(node)] = -2e-3);
    let solution = contact.solved_within(120);
    assert_near(solution.z(), contact.reference().z(), 1e-6);
    let two_sided = || solution.multipliers().iter().skip(1).step_by(4);
    assert!(two_sided().any(|&it| it > 0.0) || two_sided().any(|&it| it < 0.0));
    assert!(solution.z().contains(&-2e-3));
}

#[test]
fn a_body_may_be_held_by_the_contact_alone() {
    for shape in [(32, 2), (48, 1)] {
        let contact = Contact::new(shape, 1.0, true);
        let solution = contact.solved_within(160);
        assert_near(&[solution.multipliers().iter().sum()], &[0.02], 1e-6);
        assert!(largest(solution.z().iter().copied()) < 0.1, "it has slid away");
    }
}

#[test]
fn supports_may_be_penalties_and_phi_may_act_on_the_unknowns() {
    let mut contact = Contact::of_solids();
    let (n, held) = (contact.q.len(), contact.blocks[0].normal(16));
    contact.k = &contact.k + &from_entries(n, [(held, held, 1e20), (n - 1, n - 1, 1e20)]);
    assert_near(contact.solved_within(80).z(), contact.reference().z(), 1e-6);

    let phi = Phi::by_row(move |row, z| {
        assert!(row < n, "phi was called for a multiplier");
        10.0 * z * z * z
    });
    let problem = Contact::of_solids().problem().with_phi(phi);
    let solution = solve(&problem, &Settings::new());
    assert_is_multigrid(&solution, 100);
    assert_near(
        solution.z(),
        solve(&problem, &Settings::new().method(Scheme::InteriorPoint)).z(),
        1e-6,
    );
}

#[test]
fn a_dense_row_may_stand_beside_the_contact() {
    let mut contact = Contact::of_solids();
    let block = contact.blocks[0];
    let mean = (0..block.end() / 2).map(|node| (block.normal(node), 2.0 / block.end() as f64));
    contact.rows.push((mean.collect(), -1e-2, -1e-2));
    assert_near(contact.solved_within(160).z(), contact.reference().z(), 1e-6);
}

#[test]
fn the_bits_are_the_same_on_any_threads_and_after_a_halt() {
    let contact = Contact::new((64, 2), 1.0, false);
    let problem = contact.problem();
    for ordering in [Ordering::Natural, Ordering::Locality] {
        let settings = Settings::new().partition(Partition::contiguous().ordering(ordering));
        let alone = solve(&problem, &settings.clone().threads(1));
        contact.assert_solved_by(&alone);
        let mut solver = Solver::new(&problem, &settings.threads(3)).unwrap();
        for micros in [200, 3_000, 10_000] {
            solver.set_limits(&Settings::new().time_limit(Duration::from_micros(micros))).unwrap();
            assert_within_bounds(&problem, solver.solve().unwrap().z());
        }
        solver.set_limits(&Settings::new().time_limit(Duration::MAX)).unwrap();
        let mut stop = |progress: &Progress, z: &[f64]| {
            assert_eq!(z.len(), problem.size());
            if progress.iterations() < 2 {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        assert_eq!(
            solver.run().on_iterate(&mut stop).solve().unwrap().report().status(),
            Status::Stopped
        );
        let shared = solver.solve().unwrap();
        assert!(bits(alone.z()) == bits(shared.z()));
        assert!(bits(alone.multipliers()) == bits(shared.multipliers()));
    }
}

/// Checks that yᵀw < 0 for every z and all multipliers, with no room for a factorisation of K.
#[track_caller]
fn assert_is_refuted(contact: &Contact) {
    let solution = solve(&contact.problem(), &Settings::new().memory_limit(400_000));
    let report = solution.report();
    assert_eq!(report.cause(), Some(Cause::Infeasible), "{report:?}");
    assert_eq!(methods(&solution), [Scheme::AugmentedLagrangian]);
    let (motion, weights) = report.certificate().unwrap().split_at(contact.q.len());
    let (mut forces, mut rates) = (vec![0.0; motion.len()], vec![0.0; contact.rows.len()]);
    contact.k.iter().for_each(|(value, (i, j))| forces[j] += value * motion[i]);
    for (i, j, value) in contact.entries_of_b() {
        (forces[j], rates[i]) = (forces[j] + value * weights[i], rates[i] + value * motion[j]);
    }
    assert!(largest(forces.into_iter()) < 1e-13 && rates.iter().all(|&rate| rate > -1e-13));
    let side = |k: usize| if weights[k] > 0.0 { contact.rows[k].1 } else { contact.rows[k].2 };
    let of_sides = (0..weights.len()).filter(|&k| weights[k] != 0.0).map(|k| weights[k] * side(k));
    let of_load: f64 = motion.iter().zip(&contact.q).map(|(y, q)| y * q).sum();
    assert!(of_load - of_sides.sum::<f64>() < -1e-4);
}

#[test]
fn a_body_that_is_pulled_off_its_support_is_infeasible() {
    for (shape, sideways) in [((32, 2), false), ((32, 2), true), ((48, 1), false)] {
        let mut contact = Contact::new(shape, 1.0, true);
        match sideways {
            true => contact.q[contact.blocks[1].first] = 1e-3,
            false => contact.q.iter_mut().for_each(|q| *q = -*q),
        }
        assert_is_refuted(&contact);
    }
}

#[test]
fn constraints_that_contradict_each_other_are_infeasible() {
    let mut contact = Contact::of_solids();
    let [a, b] = [20, 21].map(|k| contact.rows[k].clone());
    contact.rows.push(([a.0, b.0].concat(), -INF, a.1 + b.1 - 1e-3));
    assert_is_refuted(&contact);
}
