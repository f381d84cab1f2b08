//! Set up once, solve many times.

mod adjoint;
mod batch;
mod constrained;
mod constraint_update;
mod corrector;
mod engine;
mod gradient;
mod handle;
mod load;
mod parameters;
mod run;
mod settings;
mod state;
mod update;

pub use batch::solve_batch;
pub(crate) use corrector::Corrector;
pub use handle::Solver;
pub use parameters::Parameters;
pub use run::{Run, solve};
pub use settings::Settings;
pub use update::Update;
