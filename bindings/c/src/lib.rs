//! The C interface. `include/multisplit.h` is generated from this crate, comments included.
//!
//! Handles cross the boundary as `Option<&T>` and `Box<T>`, which have the layout of pointers. All
//! other pointers are turned into Rust values in `pointers`.

mod analysis;
mod batch;
mod callbacks;
mod discrepancy;
mod engine;
mod error;
mod functions;
mod pointers;
mod problem;
mod report;
mod settings;
mod solver;

use std::ffi::c_char;

/// The version of the library, such as "1.0.0".
#[unsafe(no_mangle)]
pub extern "C" fn multisplit_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
