//! Expressions for φ, and the names of settings.
#![no_main]

use multisplit::{Matrix, Phi, Pinning, Problem, Scheme};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = (text.parse::<Pinning>(), text.parse::<Scheme>());
    if let Ok(phi) = Phi::parse(text) {
        let _ = Problem::new(Matrix::csr(1, &[0, 1], &[0], &[1.0]), &[1.0])
            .with_phi(phi)
            .residual(&[0.5]);
    }
});
