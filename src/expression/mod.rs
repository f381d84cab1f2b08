//! φ given as text.
