//! An object as the API server returned it, with its conditions at hand.

use std::ops::Deref;

use serde_json::Value;

#[derive(Debug, Clone, PartialEq)]
pub struct Resource(pub Value);

impl Resource {
    pub fn condition(&self, kind: &str) -> Option<&Value> {
        self["status"]["conditions"].as_array()?.iter().find(|condition| condition["type"] == kind)
    }

    /// The reason of Ready, or "" without that condition.
    pub fn reason(&self) -> &str {
        self.ready("reason")
    }

    /// The message of Ready, or "" without that condition.
    pub fn message(&self) -> &str {
        self.ready("message")
    }

    /// Whether Ready is true of the current generation.
    pub fn is_ready(&self) -> bool {
        self.is_current() && self.ready("status") == "True"
    }

    /// Whether the status describes the current generation.
    pub fn is_current(&self) -> bool {
        self["status"]["observedGeneration"] == self["metadata"]["generation"]
    }

    #[track_caller]
    pub fn plan_id(&self) -> String {
        self["status"]["plan"]["id"].as_str().expect("the status holds a plan").to_owned()
    }

    pub fn resource_version(&self) -> String {
        self["metadata"]["resourceVersion"].as_str().unwrap_or_default().to_owned()
    }

    fn ready(&self, key: &str) -> &str {
        self.condition("Ready").and_then(|ready| ready[key].as_str()).unwrap_or_default()
    }
}

impl Deref for Resource {
    type Target = Value;

    fn deref(&self) -> &Value {
        &self.0
    }
}
