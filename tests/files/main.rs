//! Reading and writing files.
#![cfg(feature = "files")]

mod boeing;
mod damaged;
mod limits;
mod market;
mod matlab;
mod numpy;
mod petsc;
mod scipy;
mod support;
mod tables;
mod writing;
