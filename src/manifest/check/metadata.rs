//! The API server's own rules for `metadata`, which no CRD spells out.

use serde_json::{Value as Json, json};

use super::Schema;
use crate::manifest::{input::Node, problems::Problems};

const LABEL: &str = "[a-z0-9]([-a-z0-9]*[a-z0-9])?";
const WORD: &str = "[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?";
const WORD_ADVICE: &str = "up to 63 letters, digits, '-', '_' or '.', with a letter or digit at each end";

fn text(pattern: String, advice: &str) -> Json {
    json!({"type": "string", "pattern": format!("^({pattern})$"), "advice": advice})
}

fn domain() -> String {
    format!("{LABEL}([.]{LABEL})*")
}

fn limited(mut schema: Json, most: usize) -> Json {
    schema["maxLength"] = most.into();
    schema
}

fn name_schema() -> Json {
    limited(text(domain(), "write lower-case letters, digits, '-' and '.', with a letter or digit at each end"), 253)
}

/// In a manifest, an empty one stands for none.
fn namespace_schema() -> Json {
    limited(
        text(format!("|{LABEL}"), "write lower-case letters, digits and '-', with a letter or digit at each end"),
        63,
    )
}

/// Parses a Kubernetes object's name from the command line.
pub fn object_name(name: &str) -> Result<String, String> {
    argument(name_schema(), name)
}

pub fn namespace(name: &str) -> Result<String, String> {
    argument(namespace_schema(), name)
}

fn argument(mut schema: Json, text: &str) -> Result<String, String> {
    schema["minLength"] = 1.into();
    Schema::load(&schema).map_err(|error| error.to_string())?.fault_in(text).map_or_else(|| Ok(text.to_owned()), Err)
}

pub fn schema() -> Json {
    let domain = domain();
    let key = |prefix: &str| {
        text(format!("({prefix}/)?{WORD}"), &format!("as a key, write {WORD_ADVICE}, after an optional domain and '/'"))
    };
    let label = text(format!("|{WORD}"), &format!("write {WORD_ADVICE}"));
    json!({"type": "object", "required": ["name"], "properties": {
        "name": name_schema(),
        "namespace": namespace_schema(),
        "labels": {"type": "object", "propertyNames": key(&domain), "additionalProperties": label},
        "annotations": {
            "type": "object",
            "propertyNames": key(&domain.replace("a-z", "A-Za-z")),
            "additionalProperties": {"type": "string"},
        },
        "finalizers": {"type": "array", "items": key(&domain)},
        "generateName": {"type": "string"},
        // Programs write the rest, as in the output of `kubectl get`.
        "creationTimestamp": {}, "deletionGracePeriodSeconds": {}, "deletionTimestamp": {}, "generation": {},
        "managedFields": {}, "ownerReferences": {}, "resourceVersion": {}, "selfLink": {}, "uid": {},
    }})
}

pub fn check_size(manifest: &Node, problems: &mut Problems) {
    let Some(annotations) = manifest.get("metadata.annotations") else { return };
    let size: usize = annotations.entries().iter().map(|entry| entry.key.len() + entry.value.spelling().len()).sum();
    if size > 256 << 10 {
        problems.error(annotations.line, "metadata.annotations: larger than the limit of 256 KiB");
    }
}
