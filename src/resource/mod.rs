//! The `SynchronizationSettings` custom resource: its types and its schema.

mod condition;
mod crd;
mod progress;
mod settings_schema;
mod spec;
mod status;

pub use condition::{Condition, DIRECTORY_SYNCED, DirectoryReason, READY, RECONCILING, Reason, STALLED};
pub use crd::crd;
pub use progress::{Drift, Intent, Phase, Retry};
pub use spec::{Approval, Credentials, DeletionPolicy, Mode, SecretRef, ServiceAccountRef, Spec};
pub use status::{Change, Plan, Status};

pub const GROUP: &str = "idsync.dev";
pub const VERSION: &str = "v1alpha1";
pub const API_VERSION: &str = "idsync.dev/v1alpha1";
pub const KIND: &str = "SynchronizationSettings";
pub const PLURAL: &str = "synchronizationsettings";

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
