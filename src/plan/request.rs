//! The requests: a field mask and a body.

use serde::{Serialize, Serializer, ser::SerializeMap};
use serde_json::{Map, Value as Json};

use super::{diff::Edit, hash};
use crate::model::{Call, CallKind, Field, Live, PoolId, Settings};

pub fn create(pool: &PoolId, desired: &Settings) -> Call {
    let mut body = naming(pool);
    // An `ldapSettings` object, even one of defaults, would declare a generic LDAP directory.
    let is_generic_ldap = desired.is_generic_ldap();
    for (field, value) in desired.iter().filter(|(field, _)| is_generic_ldap || !field.is_ldap()) {
        field.put_in(&mut body, field.for_request(value));
    }
    Call { kind: CallKind::Create, body }
}

/// An object that is touched is carried whole, so that a service that reads `filter.groups` as `filter` loses nothing.
pub fn update(edits: &[Edit], live: &Live, parent_paths: bool) -> Call {
    let mut mask: Vec<&str> =
        edits.iter().map(|edit| edit.field.parent().filter(|_| parent_paths).unwrap_or(edit.field.path())).collect();
    mask.dedup();
    let mut body = Map::from_iter([("updateMask".to_owned(), mask.join(",").into())]);
    for Edit { field, to, .. } in edits {
        if let Some(parent) = field.parent() {
            let object = body.entry(parent).or_insert_with(|| live.object(parent).into());
            object.as_object_mut().and_then(|object| object.shift_remove(field.name()));
        }
        if let Some(value) = to {
            field.put_in(&mut body, field.for_request(value));
        }
    }
    body.retain(|_, json| json.as_object().is_none_or(|object| !object.is_empty()));
    Call { kind: CallKind::Update, body }
}

pub fn resync(pool: &PoolId) -> Call {
    Call { kind: CallKind::Resync, body: naming(pool) }
}

pub fn delete() -> Call {
    Call { kind: CallKind::Delete, body: Map::new() }
}

fn naming(pool: &PoolId) -> Map<String, Json> {
    Map::from_iter([("subjectContainerId".to_owned(), pool.as_str().into())])
}

/// By meaning, so that a list which the cloud returns in another order makes no other request. Intents store it, so it
/// can never change.
pub fn fingerprint(call: &Call, full_resync_token: &str) -> String {
    hash::short(&(call.kind, Canonical { parent: None, object: &call.body }, full_resync_token))
}

/// A body, or an object within it, with each field that idsync knows in its one spelling.
struct Canonical<'a> {
    parent: Option<&'a str>,
    object: &'a Map<String, Json>,
}

impl Serialize for Canonical<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut entries = out.serialize_map(None)?;
        for (key, json) in self.object {
            let field = Field::within(self.parent, key);
            let known =
                field.filter(|_| !json.is_null()).and_then(|field| Some(field.canonical(&field.parse(json).ok()?)));
            match (known, json) {
                (Some(value), _) => entries.serialize_entry(key, &value)?,
                (None, Json::Object(object)) if self.parent.is_none() => {
                    entries.serialize_entry(key, &Self { parent: Some(key), object })?;
                }
                (None, _) => entries.serialize_entry(key, json)?,
            }
        }
        entries.end()
    }
}
