//! Short hashes of JSON.

use aws_lc_rs::digest::{SHA256, digest};
use serde_json::Value as Json;

/// The first 48 bits of SHA-256 over compact JSON, in hex. Users commit plan ids made from it: it can never change.
pub fn short(json: &Json) -> String {
    digest(&SHA256, json.to_string().as_bytes()).as_ref().iter().take(6).map(|byte| format!("{byte:02x}")).collect()
}
