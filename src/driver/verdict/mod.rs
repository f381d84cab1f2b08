//! Whether z is right. `docs/verdict.md` gives the reasoning.
//!
//! The residual has units, so it lets the largest rows decide. A relative tolerance therefore asks
//! for three things: a small residual, a small violation in every row beside that row's own terms,
//! and a small estimated error. The last two are looked at in *hearings*, of which most solves need
//! only one.

mod anchoring;
mod evidence;
mod judge;
mod trail;
mod units;

pub(super) use judge::{Files, Judge, Ruling};

pub(crate) use judge::accuracy;
