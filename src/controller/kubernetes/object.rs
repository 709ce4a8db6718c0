//! A resource as it is cached. Spec and status stay JSON text, which is small and cannot fail to load, so one misfit
//! cannot stop the watch. Labels, managed fields and other annotations are never kept.

use std::{fmt, sync::Arc};

use jiff::Timestamp;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use kube::{Resource, ResourceExt, api::ObjectMeta, runtime::reflector::ObjectRef};
use serde::{Deserialize, de::DeserializeOwned};

use super::compressed::JsonText;
use crate::resource::{Spec, Status, SynchronizationSettings};

pub const FINALIZER: &str = "idsync.dev/delete-settings";

/// With the uid, a resource that was deleted and made again is another resource.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Key(Arc<str>);

impl Key {
    pub fn new(namespace: &str, name: &str, uid: &str) -> Self {
        Self(format!("{namespace}/{name}/{uid}").into())
    }

    pub fn namespace(&self) -> &str {
        self.part(0)
    }

    pub fn name(&self) -> &str {
        self.part(1)
    }

    pub fn uid(&self) -> &str {
        self.part(2)
    }

    pub fn object_ref(&self) -> ObjectRef<Object> {
        ObjectRef::new(self.name()).within(self.namespace())
    }

    fn part(&self, index: usize) -> &str {
        self.0.split('/').nth(index).unwrap_or_default()
    }
}

impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.namespace(), self.name())
    }
}

#[derive(Resource, Clone, Debug, Deserialize)]
#[resource(inherit = "SynchronizationSettings")]
#[serde(from = "Wire")]
pub struct Object {
    pub key: Key,
    /// Without the uid, which the key holds, and which kube would copy into each of its queues.
    metadata: ObjectMeta,
    pub requested_at: Option<String>,
    spec: JsonText,
    status: JsonText,
}

#[derive(Deserialize)]
struct Wire {
    metadata: WireMeta,
    #[serde(default)]
    spec: JsonText,
    #[serde(default)]
    status: JsonText,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct WireMeta {
    namespace: String,
    name: String,
    uid: String,
    resource_version: String,
    generation: i64,
    deletion_timestamp: Option<Time>,
    finalizers: Option<Vec<String>>,
    annotations: WireAnnotations,
}

#[derive(Default, Deserialize)]
struct WireAnnotations {
    #[serde(rename = "reconcile.fluxcd.io/requestedAt")]
    requested_at: Option<String>,
}

impl From<Wire> for Object {
    fn from(Wire { metadata, spec, status }: Wire) -> Self {
        Self {
            key: Key::new(&metadata.namespace, &metadata.name, &metadata.uid),
            metadata: ObjectMeta {
                name: Some(metadata.name),
                namespace: Some(metadata.namespace),
                resource_version: Some(metadata.resource_version),
                generation: Some(metadata.generation),
                deletion_timestamp: metadata.deletion_timestamp,
                finalizers: metadata.finalizers,
                ..ObjectMeta::default()
            },
            requested_at: metadata.annotations.requested_at,
            spec,
            status,
        }
    }
}

impl Object {
    pub fn spec(&self) -> Result<Spec, String> {
        let spec: Spec = self.spec.parse().map_err(|error| explain("spec", &error))?;
        spec.check().map(|()| spec).map_err(|problem| format!("spec.{problem}"))
    }

    pub fn status(&self) -> Result<Status, String> {
        let status: Option<Status> = self.status.parse().map_err(|error| explain("status", &error))?;
        Ok(status.unwrap_or_default())
    }

    /// A part of a spec that may not fit as a whole.
    pub fn spec_part<T: DeserializeOwned>(&self) -> Option<T> {
        self.spec.parse().ok()
    }

    pub fn status_part<T: DeserializeOwned>(&self) -> Option<T> {
        self.status.parse().ok()
    }

    pub fn has_status_of(&self, other: &Self) -> bool {
        self.status.bytes() == other.status.bytes()
    }

    /// The form for the cache. It shares `key` with the cache's indexes.
    pub fn compressed(&self, key: &Key) -> Self {
        Self {
            key: key.clone(),
            metadata: self.metadata.clone(),
            requested_at: self.requested_at.clone(),
            spec: self.spec.compressed(),
            status: self.status.compressed(),
        }
    }

    pub fn generation(&self) -> i64 {
        self.metadata.generation.unwrap_or_default()
    }

    pub fn deleted_at(&self) -> Option<Timestamp> {
        self.metadata.deletion_timestamp.as_ref().map(|time| time.0)
    }

    pub fn is_deleting(&self) -> bool {
        self.deleted_at().is_some()
    }

    pub fn has_finalizer(&self) -> bool {
        self.finalizers().iter().any(|finalizer| finalizer == FINALIZER)
    }

    /// idsync has finished with it, or was told to keep off; another finalizer keeps it around.
    pub fn is_finalized(&self) -> bool {
        self.is_deleting() && !self.has_finalizer()
    }

    pub fn is_newer_than(&self, other: &Self) -> bool {
        let [own, other] = [self, other].map(|object| object.metadata.resource_version.as_deref().unwrap_or_default());
        match (own.parse::<u128>(), other.parse::<u128>()) {
            (Ok(own), Ok(other)) => own > other,
            _ => own != other,
        }
    }
}

/// A position within the stored JSON means nothing to a user.
fn explain(part: &str, error: &serde_json::Error) -> String {
    let text = error.to_string();
    format!("{part}: {}", text.rsplit_once(" at line ").map_or(text.as_str(), |(problem, _)| problem))
}
