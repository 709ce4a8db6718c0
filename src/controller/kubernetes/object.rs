//! A resource as it is cached. Spec and status stay JSON text, which is small and cannot fail to load, so one misfit
//! cannot stop the watch. Labels, managed fields and other annotations are never kept.

use std::{borrow::Cow, fmt, sync::Arc};

use super::compressed::JsonText;
use crate::resource::{GROUP, KIND, PLURAL, Spec, Status, VERSION};
use jiff::Timestamp;
use k8s_openapi::NamespaceResourceScope;
use kube::api::ObjectMeta;
use serde::{Deserialize, de::DeserializeOwned};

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

    fn part(&self, index: usize) -> &str {
        self.0.split('/').nth(index).unwrap_or_default()
    }
}

impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.namespace(), self.name())
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(from = "Wire")]
pub struct Object {
    pub key: Key,
    pub resource_version: String,
    pub generation: i64,
    pub deleted_at: Option<Timestamp>,
    pub finalizers: Vec<String>,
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
    deletion_timestamp: Option<Timestamp>,
    finalizers: Vec<String>,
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
            resource_version: metadata.resource_version,
            generation: metadata.generation,
            deleted_at: metadata.deletion_timestamp,
            finalizers: metadata.finalizers,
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
    pub fn packed(&self, key: &Key) -> Arc<Self> {
        Arc::new(Self {
            key: key.clone(),
            resource_version: self.resource_version.clone(),
            finalizers: self.finalizers.clone(),
            requested_at: self.requested_at.clone(),
            spec: self.spec.packed(),
            status: self.status.packed(),
            ..*self
        })
    }

    pub fn is_deleting(&self) -> bool {
        self.deleted_at.is_some()
    }

    pub fn has_finalizer(&self) -> bool {
        self.finalizers.iter().any(|finalizer| finalizer == FINALIZER)
    }

    pub fn is_newer_than(&self, other: &Self) -> bool {
        match (self.resource_version.parse::<u128>(), other.resource_version.parse::<u128>()) {
            (Ok(own), Ok(other)) => own > other,
            _ => self.resource_version != other.resource_version,
        }
    }
}

/// A position within the stored JSON means nothing to a user.
fn explain(part: &str, error: &serde_json::Error) -> String {
    let text = error.to_string();
    format!("{part}: {}", text.rsplit_once(" at line ").map_or(text.as_str(), |(problem, _)| problem))
}

/// An [`Object`] in the shape that kube's `Api` and watcher ask for.
#[derive(Clone, Debug, Deserialize)]
#[serde(from = "Object")]
pub struct Resource {
    pub object: Object,
    meta: ObjectMeta,
}

impl From<Object> for Resource {
    fn from(object: Object) -> Self {
        Self {
            meta: ObjectMeta { resource_version: Some(object.resource_version.clone()), ..ObjectMeta::default() },
            object,
        }
    }
}

impl kube::Resource for Resource {
    type DynamicType = ();
    type Scope = NamespaceResourceScope;

    fn kind((): &()) -> Cow<'_, str> {
        KIND.into()
    }

    fn group((): &()) -> Cow<'_, str> {
        GROUP.into()
    }

    fn version((): &()) -> Cow<'_, str> {
        VERSION.into()
    }

    fn plural((): &()) -> Cow<'_, str> {
        PLURAL.into()
    }

    fn meta(&self) -> &ObjectMeta {
        &self.meta
    }

    fn meta_mut(&mut self) -> &mut ObjectMeta {
        &mut self.meta
    }
}
