//! What a write does to stored settings: the update mask's rules, and the service's own touches.

use serde_json::{Value, json};

use crate::behaviour::{Behaviour, LeafPaths, Writeback};
use crate::schema::{self, Kind};
use crate::status::{Result, Status};

pub const LISTS: [&str; 4] =
    ["/filter/groups", "/filter/organizationUnits", "/userAttributeMappings", "/groupAttributeMappings"];
const DEFAULTS: [(&str, &str); 2] = [("synchronizationInterval", "1800s"), ("removeUserBehavior", "REMOVE")];

/// The paths that an update really writes.
pub fn paths(mask: &Value, behaviour: &Behaviour) -> Result<Vec<String>> {
    let mask = match mask {
        Value::String(mask) if !mask.is_empty() => mask,
        Value::String(_) if behaviour.ignores_empty_mask => return Ok(Vec::new()),
        Value::String(_) | Value::Null => return Ok(schema::SETTINGS.iter().map(|(name, _)| (*name).into()).collect()),
        _ => return Err(Status::invalid("updateMask: not a string")),
    };
    let mut paths = Vec::new();
    for path in mask.split(',') {
        match (schema::kind_at(path), path.split_once('.'), behaviour.leaf_paths) {
            (None, ..) | (_, Some(_), LeafPaths::Refused) | (Some(Kind::Object(..)), _, LeafPaths::Only) => {
                return Err(Status::invalid(format!("updateMask: invalid path \"{path}\"")));
            }
            (_, Some(_), LeafPaths::Ignored) => {}
            (_, Some((parent, _)), LeafPaths::Widened) => paths.push(parent.into()),
            _ => paths.push(path.into()),
        }
    }
    Ok(paths)
}

/// Gives each path of `settings` the value that it has in `source`.
pub fn copy(mut settings: Value, source: &Value, paths: &[String]) -> Value {
    for path in paths {
        let value = path.split('.').fold(source, |value, name| &value[name]);
        *path.split('.').fold(&mut settings, |value, name| &mut value[name]) = value.clone();
    }
    schema::without_defaults(settings)
}

pub fn update(stored: &Value, body: &Value, paths: &[String], behaviour: &Behaviour) -> Value {
    let mut body = body.clone();
    for list in LISTS.iter().filter(|_| behaviour.appends_lists) {
        if let (Some(Value::Array(old)), Some(Value::Array(new))) = (stored.pointer(list), body.pointer_mut(list)) {
            new.splice(..0, old.iter().cloned());
        }
    }
    for (name, _) in DEFAULTS {
        if behaviour.ignores_resets && body[name].is_null() {
            body[name] = stored[name].clone();
        }
    }
    copy(stored.clone(), &body, paths)
}

/// What the service does to any settings before it stores them.
pub fn touch_up(mut settings: Value, behaviour: &Behaviour) -> Value {
    for (name, default) in DEFAULTS {
        if behaviour.fills_defaults && settings[name].is_null() {
            settings[name] = default.into();
        }
    }
    for domain in ["/filter/domain", "/replacementDomain"].iter().filter(|_| behaviour.folds_case) {
        if let Some(Value::String(domain)) = settings.pointer_mut(domain) {
            *domain = domain.to_lowercase();
        }
    }
    for list in LISTS.iter().filter(|_| behaviour.drops_duplicates) {
        if let Some(Value::Array(items)) = settings.pointer_mut(list) {
            let mut seen = std::collections::HashSet::new();
            items.retain(|item| seen.insert(item.clone()));
        }
    }
    if behaviour.adds_default_mapping {
        let mut mappings = settings["userAttributeMappings"].as_array().cloned().unwrap_or_default();
        if !mappings.iter().any(|mapping| mapping["target"] == "USERNAME") {
            mappings.push(json!({"source": "userPrincipalName", "target": "USERNAME", "type": "DIRECT"}));
        }
        settings["userAttributeMappings"] = mappings.into();
    }
    if behaviour.writeback == Writeback::Dropped {
        settings["enablePasswordWriteback"] = Value::Null;
    }
    schema::without_defaults(settings)
}

/// Reorders each list. Mappings of one target keep their order, which has a meaning.
pub fn shuffle(settings: &mut Value) {
    let salt = std::hash::RandomState::new();
    for list in LISTS {
        if let Some(Value::Array(items)) = settings.pointer_mut(list) {
            items.sort_by_key(|item| std::hash::BuildHasher::hash_one(&salt, item.get("target").unwrap_or(item)));
        }
    }
}

/// A JSON merge patch (RFC 7386). Nulls stay, for `without_defaults` to remove.
pub fn merge(target: &mut Value, patch: Value) {
    match patch {
        Value::Object(fields) if target.is_object() => {
            fields.into_iter().for_each(|(name, value)| merge(&mut target[&name], value));
        }
        other => *target = other,
    }
}
