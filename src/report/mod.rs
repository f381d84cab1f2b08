//! What a solve hands back.

mod cause;
mod explanation;
mod progress;
mod solution;
mod status;
mod summary;

pub use cause::Cause;
pub use progress::Progress;
pub use solution::Solution;
pub use status::{Reason, Status};
pub use summary::{Report, Stage};
