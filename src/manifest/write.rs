//! Writes a manifest as a person would: in the usual order, a list item a line, and with quotes only where needed.

use serde_json::{Value as Json, json};

use super::scalar::{self, inline};
use crate::{
    model::Settings,
    resource::{API_VERSION, KIND},
};

/// Fields that are null are left out.
pub fn manifest(metadata: Json, spec: Json) -> String {
    let mut out = format!("apiVersion: {API_VERSION}\nkind: {KIND}\n");
    block(&mut out, "", &json!({"metadata": metadata, "spec": spec}));
    out
}

/// With `30m` for `1800s`.
pub fn readable(settings: &Settings) -> Settings {
    settings.iter().map(|(field, value)| (field, field.readable(value))).collect()
}

fn block(out: &mut String, indent: &str, object: &Json) {
    for (key, json) in object.as_object().into_iter().flatten() {
        let key = scalar::write(key);
        match json {
            Json::Null => {}
            Json::Object(members) if !members.is_empty() => {
                *out += &format!("{indent}{key}:\n");
                block(out, &format!("{indent}  "), json);
            }
            Json::Array(items) if !items.is_empty() => {
                *out += &format!("{indent}{key}:\n");
                out.extend(items.iter().map(|item| format!("{indent}  - {}\n", inline(item))));
            }
            _ => *out += &format!("{indent}{key}: {}\n", inline(json)),
        }
    }
}
