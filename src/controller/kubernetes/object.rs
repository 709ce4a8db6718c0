//! A resource as it is cached. Spec and status stay JSON text, which is small and cannot fail to load, so one misfit
//! cannot stop the watch. Labels, managed fields and other annotations are never kept.

use std::{borrow::Cow, sync::OnceLock};

use jiff::Timestamp;
use k8s_openapi::{NamespaceResourceScope, apimachinery::pkg::apis::meta::v1::Time};
use kube::{Resource, api::ObjectMeta};
use serde::{Deserialize, Deserializer, de::DeserializeOwned};
use serde_json::value::RawValue;

use super::{Key, content::Content};
use crate::resource::{Spec, Status, SynchronizationSettings};

pub const FINALIZER: &str = "idsync.dev/delete-settings";

#[derive(Clone, Debug)]
pub struct Object {
    pub key: Key,
    pub version: Box<str>,
    pub generation: i64,
    pub deleted_at: Option<Timestamp>,
    pub finalizers: Box<[String]>,
    pub requested_at: Option<Box<str>>,
    content: Content,
    meta: MetaOnDemand,
}

/// An `ObjectMeta` is as large as a whole compressed resource, and kube asks for one only of what passes through it, not
/// of the clone that its store keeps. So a clone starts without.
#[derive(Debug, Default)]
struct MetaOnDemand(OnceLock<Box<ObjectMeta>>);

impl Clone for MetaOnDemand {
    fn clone(&self) -> Self {
        Self::default()
    }
}

#[derive(Deserialize)]
struct Wire<'a> {
    #[serde(borrow)]
    metadata: WireMeta<'a>,
    #[serde(default, borrow)]
    spec: Option<&'a RawValue>,
    #[serde(default, borrow)]
    status: Option<&'a RawValue>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct WireMeta<'a> {
    #[serde(borrow)]
    namespace: Cow<'a, str>,
    #[serde(borrow)]
    name: Cow<'a, str>,
    #[serde(borrow)]
    uid: Cow<'a, str>,
    resource_version: Box<str>,
    generation: i64,
    deletion_timestamp: Option<Time>,
    finalizers: Option<Box<[String]>>,
    annotations: WireAnnotations,
}

#[derive(Default, Deserialize)]
struct WireAnnotations {
    #[serde(rename = "reconcile.fluxcd.io/requestedAt")]
    requested_at: Option<Box<str>>,
}

impl<'de> Deserialize<'de> for Object {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let Wire { metadata, spec, status } = Wire::deserialize(input)?;
        Ok(Self {
            key: Key::new(&metadata.namespace, &metadata.name, &metadata.uid),
            version: metadata.resource_version,
            generation: metadata.generation,
            deleted_at: metadata.deletion_timestamp.map(|time| time.0),
            finalizers: metadata.finalizers.unwrap_or_default(),
            requested_at: metadata.annotations.requested_at,
            content: Content::new(spec.unwrap_or(RawValue::NULL), status.unwrap_or(RawValue::NULL)),
            meta: MetaOnDemand::default(),
        })
    }
}

impl Resource for Object {
    type DynamicType = ();
    type Scope = NamespaceResourceScope;

    fn kind((): &()) -> Cow<'_, str> {
        SynchronizationSettings::kind(&())
    }

    fn group((): &()) -> Cow<'_, str> {
        SynchronizationSettings::group(&())
    }

    fn version((): &()) -> Cow<'_, str> {
        SynchronizationSettings::version(&())
    }

    fn plural((): &()) -> Cow<'_, str> {
        SynchronizationSettings::plural(&())
    }

    /// Only what kube needs, since it copies this into each of its queues. The watcher resumes from the version.
    fn meta(&self) -> &ObjectMeta {
        self.meta.0.get_or_init(|| {
            Box::new(ObjectMeta {
                namespace: Some(self.key.namespace().to_owned()),
                name: Some(self.key.name().to_owned()),
                resource_version: (!self.content.is_compressed()).then(|| self.version.to_string()),
                ..ObjectMeta::default()
            })
        })
    }

    fn meta_mut(&mut self) -> &mut ObjectMeta {
        self.meta();
        self.meta.0.get_mut().expect("`meta` has made it")
    }
}

impl Object {
    pub fn spec(&self) -> Result<Spec, String> {
        let spec: Spec = self.content.spec().map_err(|error| explain("spec", &error))?;
        spec.check().map(|()| spec).map_err(|problem| format!("spec.{problem}"))
    }

    pub fn status(&self) -> Result<Status, String> {
        let status: Option<Status> = self.content.status().map_err(|error| explain("status", &error))?;
        Ok(status.unwrap_or_default())
    }

    /// A part of a spec that may not fit as a whole.
    pub fn spec_part<T: DeserializeOwned>(&self) -> Option<T> {
        self.content.spec().ok()
    }

    pub fn status_part<T: DeserializeOwned>(&self) -> Option<T> {
        self.content.status().ok()
    }

    pub fn has_status_of(&self, other: &Self) -> bool {
        self.content.has_status_of(&other.content)
    }

    /// The form for the cache. It shares `key` with the cache's indexes.
    pub fn compressed(&self, key: &Key) -> Self {
        Self { key: key.clone(), content: self.content.compressed(), ..self.clone() }
    }

    pub fn is_deleting(&self) -> bool {
        self.deleted_at.is_some()
    }

    pub fn has_finalizer(&self) -> bool {
        self.finalizers.iter().any(|finalizer| finalizer == FINALIZER)
    }

    /// idsync has finished with it, or was told to keep off; another finalizer keeps it around.
    pub fn is_finalized(&self) -> bool {
        self.is_deleting() && !self.has_finalizer()
    }

    pub fn is_newer_than(&self, other: &Self) -> bool {
        let (own, other) = (&self.version, &other.version);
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
