//! The reconcile as a pure step. No I/O, no `async`.

#[path = "status/approval.rs"]
mod approval;
mod backoff;
mod converge;
#[expect(clippy::module_inception)]
#[path = "step.rs"]
mod decide;
mod deletion;
#[path = "status/agent_runs.rs"]
pub mod directory;
#[path = "status/drift.rs"]
mod drift;
#[path = "status/settings.rs"]
mod inventory;
#[path = "write.rs"]
mod operation;
mod ownership;
#[path = "status/conditions.rs"]
mod report;
#[path = "verify.rs"]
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
