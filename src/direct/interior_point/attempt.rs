//! What the attempts have in common.

use super::model::{Model, Point};
use super::system::System;

/// An iteration that approaches a solution, if it is lucky.
pub(super) trait Attempt: Send {
    /// The next iterate, within the bounds, or `None` at the end.
    fn advance(&mut self, model: &Model<'_>, system: &mut System) -> Option<Point>;
}
