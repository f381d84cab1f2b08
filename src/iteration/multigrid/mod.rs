//! What all hierarchies share.

mod near_null;

pub(super) use near_null::NearNullVector;
