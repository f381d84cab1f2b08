//! Reading and writing files.
#![cfg(feature = "files")]

mod damaged;
mod limits;
mod market;
mod numpy;
mod scipy;
mod support;
mod tables;
mod writing;
