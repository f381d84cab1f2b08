//! Methods on a sparse factorisation.
