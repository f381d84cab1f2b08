//! What a solve hands back.

mod progress;
mod solution;
mod status;
mod summary;

pub use progress::Progress;
pub use solution::Solution;
pub use status::{Reason, Status};
pub use summary::{Report, Stage};
