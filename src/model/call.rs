//! A write to the cloud, complete: whoever sends it has nothing left to choose.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema, strum::VariantArray)]
pub enum CallKind {
    Create,
    Update,
    Resync,
    Delete,
}

impl CallKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Create => "create",
            Self::Update => "update",
            Self::Resync => "resync",
            Self::Delete => "delete",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub kind: CallKind,
    pub body: Map<String, Json>,
}

impl Call {
    /// Empty unless this is an update.
    pub fn update_mask(&self) -> &str {
        self.body.get("updateMask").and_then(Json::as_str).unwrap_or_default()
    }
}
