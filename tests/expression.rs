//! φ given as text.
#![cfg(feature = "expression")]

use std::f64::consts::{E, FRAC_PI_2, PI};

use fastrand::Rng;
use multisplit::{Error, Matrix, Phi, Problem};

/// ‖φ(z) − expected‖, as the residual of an unbounded problem with a zero matrix.
fn distance(phi: Phi, z: &[f64], expected: &[f64]) -> f64 {
    let offsets = vec![0_u32; z.len() + 1];
    let zero = Matrix::csr(z.len(), &offsets, &offsets[..0], &[]);
    let q: Vec<f64> = expected.iter().map(|value| -value).collect();
    let problem = Problem::new(zero, q).with_lower(f64::NEG_INFINITY).with_phi(phi);
    problem.residual(z).unwrap_or(f64::NAN)
}

#[track_caller]
fn assert_means(text: &str, formula: impl Fn(f64) -> f64) {
    // Several chunks and a part of one.
    let z: Vec<f64> = (0..777).map(|step| 0.2 + f64::from(step) / 1000.0).collect();
    let expected: Vec<f64> = z.iter().map(|&z| formula(z)).collect();
    let size = expected.iter().map(|value| value * value).sum::<f64>().sqrt();
    let distance = distance(Phi::parse(text).unwrap(), &z, &expected);
    assert!(distance <= 1e-14 * size, "{text} is off by {distance}");
}

#[test]
fn the_published_nonlinearities() {
    assert_means("sqrt(z^2+0.25)", |z| (z * z + 0.25).sqrt());
    assert_means("z - 2*sin(z)", |z| z - 2.0 * z.sin());
    assert_means("-atan(1/(z+1))", |z| -(1.0 / (z + 1.0)).atan());
    assert_means("-arccot(z+1)", |z| -(1.0 / (z + 1.0)).atan());
    assert_means("z/(1+z)", |z| z / (1.0 + z));
}

#[test]
fn precedence_is_that_of_mathematics() {
    assert_means("-z^2", |z| -(z * z));
    assert_means("(-z)^2", |z| z * z);
    assert_means("-2**2", |_| -4.0);
    assert_means("2^3^2", |_| 512.0);
    assert_means("(2^3)^2", |_| 64.0);
    assert_means("2^-z", |z| (-z).exp2());
    assert_means("2^-z^2*3", |z| (-z * z).exp2() * 3.0);
    assert_means("-sin(z)^2", |z| -z.sin().powi(2));
    assert_means("z-2-3", |z| z - 5.0);
    assert_means("z-2+3", |z| z + 1.0);
    assert_means("z/2/4", |z| z / 8.0);
    assert_means("z/2*4", |z| z * 2.0);
    assert_means("1 - -z * +3", |z| 1.0 + 3.0 * z);
}

#[test]
fn numbers_and_names_in_their_usual_spellings() {
    assert_means("1e-3*z + 2.5E+1 + .5 + 3.", |z| 1e-3 * z + 28.5);
    assert_means("\tPI * e^Z\n− 1", |z| PI * E.powf(z) - 1.0);
    assert_means("ln(z) + log(z) + log2(z) + log10(z)", |z| 2.0 * z.ln() + z.log2() + z.log10());
    assert_means("exp(z) + expm1(z) * log1p(z)", |z| z.exp() + z.exp_m1() * z.ln_1p());
    assert_means("tanh(z) + sinh(z) / cosh(z) + cbrt(z)", |z| 2.0 * z.tanh() + z.cbrt());
    assert_means("tan(z) + 2*cot(z) + cos(z)", |z| z.tan() + 2.0 / z.tan() + z.cos());
    assert_means("arcsin(z) + 2*acos(z) + acot(-z)", |z| z.acos() + z.atan() + 2.0 * FRAC_PI_2);
    assert_means("asinh(z) + acosh(z+1) + atanh(z)", |z| z.asinh() + (z + 1.0).acosh() + z.atanh());
    assert_means("abs(-z) * sign(-z) + sign(0)", |z| -z);
    assert_means("max(min(z, 0.7), min(1-z, z^2), 0.4)", |z| z.clamp(0.4, 0.7));
    assert_means("pow(z, pow(2, z)) + hypot(z, 3)", |z| z.powf(z.exp2()) + z.hypot(3.0));
}

#[test]
fn every_constant_power() {
    for halves in -22..=22 {
        let exponent = f64::from(halves) / 2.0;
        assert_means(&format!("z^{exponent}"), |z| z.powf(exponent));
    }
}

#[test]
fn min_and_max_do_not_hide_nan() {
    for text in ["max(sqrt(z), 0)", "min(0, sqrt(z))"] {
        assert!(distance(Phi::parse(text).unwrap(), &[-1.0], &[0.0]).is_nan(), "{text}");
    }
}

/// A text with no more parentheses than it needs, how tightly it binds, and its value at `z`.
fn random_expression(rng: &mut Rng, depth: u32, z: f64) -> (String, u8, f64) {
    let kind = if depth == 0 { rng.u8(..2) } else { rng.u8(..10) };
    let constant = f64::from(rng.u8(1..30)) / 7.3;
    let mut operand = |binding: u8| match random_expression(rng, depth - 1, z) {
        (text, own, value) if own < binding => (format!("({text})"), value),
        (text, _, value) => (text, value),
    };
    let mut infix = |symbol: &str, [left, right, own]: [u8; 3], apply: fn(f64, f64) -> f64| {
        let ((left, x), (right, y)) = (operand(left), operand(right));
        (format!("{left}{symbol}{right}"), own, apply(x, y))
    };
    let (text, binding, value) = match kind {
        0 => ("z".into(), 5, z),
        1 => (constant.to_string(), 5, constant),
        2 => infix("+", [1, 2, 1], |x, y| x + y),
        3 => infix("-", [1, 2, 1], |x, y| x - y),
        4 => infix("*", [2, 3, 2], |x, y| x * y),
        5 => infix("/", [2, 3, 2], |x, y| x / y),
        6 => infix("^", [5, 3, 4], f64::powf),
        7 => {
            let (arguments, _, value) = infix(",", [0; 3], f64::hypot);
            (format!("hypot({arguments})"), 5, value)
        }
        8 => {
            let (text, value) = operand(3);
            (format!("-{text}"), 3, -value)
        }
        _ => {
            let (text, value) = operand(0);
            (format!("atan({text})"), 5, value.atan())
        }
    };
    (text, binding, value)
}

#[test]
fn random_expressions_have_their_mathematical_value() {
    let mut rng = Rng::with_seed(1);
    let mut compared = 0;
    for _ in 0..3000 {
        let (text, _, value) = random_expression(&mut rng, 5, 0.7);
        match Phi::parse(&text) {
            Ok(phi) if value.is_finite() => {
                assert!(distance(phi, &[0.7], &[value]) <= 1e-11 * value.abs(), "{text}");
                compared += 1;
            }
            Ok(_) => {}
            Err(error) => assert!(error.to_string().contains("constant part"), "{text}: {error}"),
        }
    }
    assert!(compared > 2000);
}

#[test]
fn mistakes_are_named() {
    for (text, cause) in [
        (" ", "empty"),
        ("2z", "`z` at character 2"),
        ("z +", "ends too early"),
        ("* 2 z", "`*` at character 1"),
        ("sqr(z)", "did you mean `sqrt`"),
        ("x^2", "did you mean `z`"),
        ("sin z", "needs `(`"),
        ("(z", "never closed"),
        ("z)", "closes no"),
        ("sin()", "`)` at character 5"),
        ("1.2.3", "`1.2.3`"),
        ("0,5*z", "decimal mark"),
        ("sin(z, 1)", "one argument"),
        ("max(z)", "two arguments"),
        ("pow(z, 1, 2)", "only two"),
        ("z + 1/0", "is inf"),
        ("z²", "unknown"),
        (&"(".repeat(100_000), "deeper than the limit"),
        (&"z+".repeat(100_000), "longer than the limit"),
        (&"z".repeat(100_000), "too long"),
    ] {
        let error = Phi::parse(text).unwrap_err();
        assert!(matches!(error, Error::BadParameter { name: "phi", .. }));
        assert!(error.to_string().contains(cause), "{text}: {error}");
    }
}

#[test]
fn expressions_at_the_limits_work() {
    assert_means(&format!("{}z", "-".repeat(999)), |z| -z);
    assert_means(&format!("{}z", "1^".repeat(499)), |_| 1.0);
    assert_means(&format!("{}z", "z+".repeat(499)), |z| (0..500).map(|_| z).sum());
    let nested = format!("{}z{}", "z*z-(".repeat(64), ")".repeat(64));
    assert_means(&nested, |z| z);
}

#[test]
fn any_text_is_parsed_or_refused() {
    let pieces = "z z z 2 1e . e ( ( ) ) + - - * ** ^ / , sin( max( pow( # @ ; { } é \0";
    let pieces: Vec<&str> = pieces.split(' ').collect();
    let mut rng = Rng::with_seed(2);
    let mut parsed = 0;
    for _ in 0..100_000 {
        let text: String = (0..rng.u8(1..10)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
        parsed += usize::from(Phi::parse(&text).is_ok());
    }
    assert!((1000..50_000).contains(&parsed));
}

#[test]
fn slopes_are_derived_only_where_they_hold_everywhere() {
    for (text, slopes) in [
        ("3", Some((0.0, 0.0))),
        ("z - 2*sin(z)", Some((-1.0, 3.0))),
        ("sqrt(z^2+0.25)", Some((-1.0, 1.0))),
        ("-arccot(z+1)", Some((0.0, 1.0))),
        ("max(z/4, tanh(3*z))", Some((0.0, 3.0))),
        ("-atan(1/(z+1))", None),
        ("sqrt(z^2-1)", None),
        ("z*sin(z)", None),
        ("sign(z)", None),
        ("1e300*sin(1e300*z)", None),
    ] {
        assert_eq!(Phi::parse(text).unwrap().global_slopes(), slopes, "{text}");
    }
    let (least, greatest) = Phi::parse("z/3").unwrap().global_slopes().unwrap();
    assert!(least < 1.0 / 3.0 && 1.0 / 3.0 < greatest && greatest - least < 1e-15);
}
