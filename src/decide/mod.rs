//! The reconcile as a pure step. No I/O, no `async`.

mod approval;
mod backoff;
mod converge;
#[expect(clippy::module_inception)]
mod decide;
mod deletion;
pub mod directory;
mod drift;
mod inventory;
mod operation;
mod ownership;
mod report;
mod settle;
#[cfg(test)]
mod tests;

pub use approval::needs_approval;
pub use backoff::healing_pause;
pub use decide::{Claim, Decision, Facts, Note, Seen, Step, Wake, decide};
pub use report::report_invalid;

use crate::plan::{Proposal, RESYNC, diff, hash, request, risk};

/// Stands for the whole settings object where paths are listed.
const WHOLE: &str = "settings";
