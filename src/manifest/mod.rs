//! Reading, checking and writing users' files.

pub mod check;
pub mod input;
pub mod problems;
pub mod scalar;
