//! What the workers synchronise with. `tests/loom.rs` puts loom's types in their place.

pub(super) use std::sync::atomic::{AtomicPtr, AtomicUsize};
pub(super) use std::sync::{Condvar, Mutex};
