//! Set up once, solve many times.

mod corrector;
mod handle;
mod load;
mod run;
mod settings;
mod state;
mod update;

pub(crate) use corrector::Corrector;
pub use handle::Solver;
pub use run::{Run, solve};
pub use settings::Settings;
pub use update::Update;
