//! Building SynchronizationSettings manifests, and reading YAML ones.

use std::ops::Deref;

use serde_json::{Value, json};

#[derive(Debug, Clone, PartialEq)]
pub struct Manifest(Value);

impl Manifest {
    /// The smallest manifest that can create a pool's settings, with the credentials of a [`crate::Scenario`].
    pub fn new(namespace: &str, name: &str, pool: &str) -> Self {
        Self(json!({
            "apiVersion": "idsync.dev/v1alpha1",
            "kind": "SynchronizationSettings",
            "metadata": {"name": name, "namespace": namespace},
            "spec": {
                "subjectContainerId": pool,
                "region": "ru",
                "credentials": {"secretRef": {"name": "yandex"}},
                "settings": {"filter": {"domain": "corp.example.com"}},
            },
        }))
    }

    /// Replaces `spec.settings`.
    pub fn settings(mut self, settings: Value) -> Self {
        self.0["spec"]["settings"] = settings;
        self
    }

    /// Merges into `spec`; `null` removes a field.
    pub fn spec(self, patch: Value) -> Self {
        self.merge(json!({"spec": patch}))
    }

    pub fn pool(self, id: &str) -> Self {
        self.spec(json!({"subjectContainerId": id}))
    }

    pub fn namespace(self, namespace: &str) -> Self {
        self.merge(json!({"metadata": {"namespace": namespace}}))
    }

    /// Applies a JSON merge patch to the whole manifest.
    pub fn merge(mut self, patch: Value) -> Self {
        merge(&mut self.0, patch);
        self
    }
}

impl From<Value> for Manifest {
    fn from(object: Value) -> Self {
        Self(object)
    }
}

impl Deref for Manifest {
    type Target = Value;

    fn deref(&self) -> &Value {
        &self.0
    }
}

fn merge(target: &mut Value, patch: Value) {
    let Value::Object(fields) = patch else {
        *target = patch;
        return;
    };
    let mut merged = target.as_object_mut().map(std::mem::take).unwrap_or_default();
    for (key, value) in fields {
        if value.is_null() {
            merged.shift_remove(&key);
        } else {
            merge(merged.entry(key).or_insert(Value::Null), value);
        }
    }
    *target = merged.into();
}

/// The documents of a YAML stream, without the empty ones.
#[track_caller]
pub fn yaml_documents(text: &str) -> Vec<Value> {
    let documents: Vec<Value> = serde_saphyr::from_multiple(text).unwrap_or_else(|error| panic!("bad YAML: {error}"));
    documents.into_iter().filter(|document| !document.is_null()).collect()
}
