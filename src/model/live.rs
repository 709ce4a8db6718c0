//! A pool's settings as the cloud has them.

use serde_json::{Map, Value as Json};

use super::{Field, Settings, settings::unknown_in, text};

/// Keys of a reply that are no settings.
const READ_ONLY: [&str; 3] = ["subjectContainerId", "createdAt", "@type"];

#[derive(Clone, Debug, PartialEq)]
pub struct Live {
    /// The known fields that are not at their default.
    pub settings: Settings,
    /// Kept whole, so that a request can carry back what idsync does not know.
    reply: Map<String, Json>,
}

impl Live {
    /// `None` for an empty object, which is one way the API may say that a pool has no settings.
    pub fn from_reply(reply: Map<String, Json>) -> Result<Option<Self>, String> {
        let settings = Settings::known_in(&reply)?.without_defaults();
        if settings.names(Field::Domain) {
            Ok(Some(Self { settings, reply }))
        } else if reply.is_empty() || reply.contains_key("subjectContainerId") {
            Ok(None)
        } else {
            // Some proxy's JSON must not pass for absence.
            Err("it holds neither subjectContainerId nor filter.domain".to_owned())
        }
    }

    /// `filter` or `ldapSettings` exactly as it was read.
    pub fn object(&self, parent: &str) -> Map<String, Json> {
        self.reply.get(parent).and_then(Json::as_object).cloned().unwrap_or_default()
    }

    /// Paths that are set in the cloud and that this release does not know.
    pub fn unknown_paths(&self) -> Vec<String> {
        let is_default = |json: &Json| match json {
            Json::Null => true,
            Json::Bool(flag) => !flag,
            Json::Number(number) => number.as_f64() == Some(0.0),
            Json::String(text) => text.is_empty(),
            Json::Array(items) => items.is_empty(),
            Json::Object(members) => members.is_empty(),
        };
        let mut paths: Vec<String> = unknown_in(&self.reply)
            .filter(|(path, json)| !READ_ONLY.contains(&path.as_str()) && !is_default(json))
            .map(|(path, _)| text::clean(&path))
            .collect();
        paths.sort();
        // They go into status, which must stay small whatever the cloud sends.
        paths.truncate(50);
        paths
    }
}
