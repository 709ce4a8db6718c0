//! Every decision, as pure functions of the spec, the status, the cloud's answers and the time. No I/O, no `async`.
//! The controller and the commands share it.

mod approval;
mod backoff;
mod converge;
mod decide;
mod deletion;
mod diff;
pub mod directory;
mod drift;
mod hash;
mod inventory;
mod operation;
mod ownership;
mod proposal;
mod report;
mod request;
mod risk;
mod settle;
#[cfg(test)]
mod tests;

pub use approval::needs_approval;
pub use backoff::healing_pause;
pub use decide::{Claim, Decision, Facts, Note, Seen, Step, Wake, decide};
pub use proposal::Proposal;
pub use report::report_invalid;

/// Stands for the whole settings object where paths are listed.
const WHOLE: &str = "settings";
/// The path of a full resynchronization in a plan.
pub const RESYNC: &str = "fullResyncToken";
