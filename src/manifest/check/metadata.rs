//! The API server's own rules for `metadata`, which no CRD spells out.

use serde_json::{Value as Json, json};

use crate::manifest::{input::Node, problems::Problems};

const LABEL: &str = "[a-z0-9]([-a-z0-9]*[a-z0-9])?";
const WORD: &str = "[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?";
const WORD_ADVICE: &str = "up to 63 letters, digits, '-', '_' or '.', with a letter or digit at each end";

pub fn schema() -> Json {
    let text = |pattern: String, advice: &str| json!({"type": "string", "pattern": format!("^({pattern})$"), "advice": advice});
    let limited = |mut schema: Json, most: usize| {
        schema["maxLength"] = most.into();
        schema
    };
    let domain = format!("{LABEL}([.]{LABEL})*");
    let key = |prefix: &str| {
        text(format!("({prefix}/)?{WORD}"), &format!("as a key, write {WORD_ADVICE}, after an optional domain and '/'"))
    };
    let name =
        text(domain.clone(), "write lower-case letters, digits, '-' and '.', with a letter or digit at each end");
    let namespace =
        text(format!("|{LABEL}"), "write lower-case letters, digits and '-', with a letter or digit at each end");
    let label = text(format!("|{WORD}"), &format!("write {WORD_ADVICE}"));
    json!({"type": "object", "required": ["name"], "properties": {
        "name": limited(name, 253),
        "namespace": limited(namespace, 63),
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
