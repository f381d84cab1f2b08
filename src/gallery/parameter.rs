//! The numeric parameters of an example, and the values that they may take.

use crate::error::{Error, Result};

/// Keeps every entry of a generated problem far from overflow.
const LARGEST: f64 = 1e12;

#[derive(Debug)]
pub(super) struct Parameter {
    pub name: &'static str,
    pub default: f64,
    least: f64,
    greatest: f64,
    whole: bool,
}

impl Parameter {
    pub const fn between(name: &'static str, default: f64, least: f64, greatest: f64) -> Self {
        Self { name, default, least, greatest, whole: false }
    }

    pub const fn real(name: &'static str, default: f64) -> Self {
        Self::between(name, default, -LARGEST, LARGEST)
    }

    pub const fn nonnegative(name: &'static str, default: f64) -> Self {
        Self::between(name, default, 0.0, LARGEST)
    }

    pub const fn positive(name: &'static str, default: f64) -> Self {
        Self::between(name, default, 1.0 / LARGEST, LARGEST)
    }

    pub const fn count(name: &'static str, default: u32) -> Self {
        Self { whole: true, ..Self::between(name, default as f64, 1.0, LARGEST) }
    }

    pub const fn count_or_zero(name: &'static str) -> Self {
        Self { least: 0.0, ..Self::count(name, 0) }
    }

    pub const fn seed() -> Self {
        Self { least: 0.0, ..Self::count("seed", 1) }
    }

    pub fn check(&self, value: f64) -> Result<()> {
        let Self { name, least, greatest, whole, .. } = *self;
        if (least..=greatest).contains(&value) && (!whole || value.fract() == 0.0) {
            return Ok(());
        }
        let kind = if whole { "a whole number" } else { "a number" };
        let [least, greatest, value] = [least, greatest, value].map(brief);
        let reason = format!("{name} must be {kind} from {least} to {greatest}, and is {value}");
        Err(Error::parameter("example parameter", reason))
    }
}

fn brief(number: f64) -> String {
    let (plain, scientific) = (format!("{number}"), format!("{number:e}"));
    if plain.len() > scientific.len() + 3 { scientific } else { plain }
}

/// What a recipe is built from.
pub(super) struct Arguments<'a> {
    pub parameters: &'a [Parameter],
    pub values: &'a [f64],
    pub unknowns: usize,
}

impl Arguments<'_> {
    /// The value of a parameter that the recipe declares.
    pub fn value(&self, name: &str) -> f64 {
        let position = self.parameters.iter().position(|known| known.name == name);
        self.values[position.expect("a recipe reads only its own parameters")]
    }

    pub fn size(&self) -> usize {
        self.values[0] as usize
    }

    pub fn random(&self) -> fastrand::Rng {
        fastrand::Rng::with_seed(self.value("seed") as u64)
    }
}
