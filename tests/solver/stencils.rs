//! The kernel for constant stencils, against the general one.

use fastrand::Rng;
use multisplit::{InstructionSet, Method, Phi, Problem, Scheme, Settings};

use crate::support::*;

const ITERATIONS: usize = 3;

/// A shift for each row takes the general kernel, which `formulas` compares with the papers.
#[test]
fn constant_stencils_take_the_same_steps_in_their_own_kernel() {
    let stencils: [&[isize]; 4] = [
        &[-80, -1, 1, 80],
        &[-1, 1, 80, 160],
        &[-1600, -80, -1, 1, 80, 1600],
        &[-81, -80, -79, -1, 1, 79, 80, 81],
    ];
    let (n, diagonal) = (80 * 400_usize, 9.0);
    for (offsets, beta) in stencils.into_iter().zip([0.9, 1.1, 0.5, 0.0]) {
        let row = move |i: usize| {
            let entries = offsets
                .iter()
                .zip(1..)
                .map(move |(&offset, k)| (i, i.wrapping_add_signed(offset), -1.0 / f64::from(k)));
            let is_inside =
                move |&(i, j, _): &(usize, usize, f64)| j < n && (i % 80).abs_diff(j % 80) < 2;
            entries.filter(is_inside).chain([(i, i, diagonal)])
        };
        let q = random_vector(&mut Rng::with_seed(1), n, -1.0, 1.0);
        let plain = Problem::new(from_entries(n, (0..n).flat_map(row)), q).with_upper(0.1);
        // Uniform bounds are applied within the sweep, and others in a pass before it.
        let upper = random_vector(&mut Rng::with_seed(2), n, 0.0, 0.1);
        let problems =
            [plain.clone().with_phi(Phi::new(f64::atan)), plain.clone().with_upper(upper), plain];
        let method = Method::new(Scheme::Tmmaor).alpha(1.1).beta(beta);
        for &set in InstructionSet::ALL.iter().filter(|set| set.is_available()) {
            let settings = Settings::new().instruction_set(set).max_iterations(ITERATIONS);
            let methods =
                [method.clone().relative_shift(1.5), method.clone().shift(vec![1.5 * diagonal; n])];
            for problem in &problems {
                let [own, general] =
                    methods.clone().map(|it| solve(problem, &settings.clone().method(it)));
                assert_close(own.z(), general.z(), 1e-14, &format!("{offsets:?}, {set}"));
            }
        }
    }
}
