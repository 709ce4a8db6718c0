//! What would change, as a value: the diff, its risk, and the request. No I/O.

pub mod diff;
pub mod hash;
mod proposal;
pub mod request;
pub mod risk;

pub use proposal::Proposal;

/// The path of a full resynchronization in a plan.
pub const RESYNC: &str = "fullResyncToken";
