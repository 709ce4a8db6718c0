//! The `SynchronizationSettings` custom resource: its types and its schema.

mod condition;
mod crd;
mod history;
mod limit;
mod plan;
mod progress;
mod settings_schema;
mod spec;
mod status;

pub use condition::{Condition, DIRECTORY_SYNCED, DirectoryReason, READY, RECONCILING, Reason, STALLED};
pub use crd::crd;
pub use history::{ChangeCause, HistoryEntry};
pub use limit::RemovalLimit;
pub use plan::{Change, Effect, Impact, Outcome, Plan, Subject};
pub use progress::{ApprovalPhase, ApprovalState, CountedRuns, Drift, Intent, Phase, Retry};
pub use spec::{
    Approval, Credentials, DeletionPolicy, Mode, SecretRef, ServiceAccountRef, Spec, SynchronizationSettings,
};
pub use status::Status;

pub const GROUP: &str = "idsync.dev";
pub const API_VERSION: &str = "idsync.dev/v1alpha1";
pub const KIND: &str = "SynchronizationSettings";

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
