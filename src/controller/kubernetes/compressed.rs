//! JSON text that can be kept compressed. The cache holds thousands of resources, and needs each once in minutes.

use std::borrow::Cow;

use lz4_flex::block::{compress_prepend_size_with_dict, decompress_size_prepended_with_dict};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

/// What most resources have in common, with keys sorted as the API server sorts them. It affects only the size.
const DICTIONARY: &[u8] = br#"{"approval":"Destructive","credentials":{"secretRef":{"key":"authorized-key.json","name":""}},"deletionPolicy":"Retain","mode":"Manage","region":"ru","settings":{"allowToCaptureGroups":false,"allowToCaptureUsers":true,"filter":{"domain":"","groups":[""],"organizationUnits":["OU=,DC="]},"groupAttributeMappings":[{"source":"","target":"NAME","type":"DIRECT"}],"removeUserBehavior":"BLOCK","replacementDomain":"","synchronizationInterval":"","userAttributeMappings":[{"source":"mail","target":"EMAIL","type":"DIRECT"},{"source":""}]},"subjectContainerId":""}
{"adopted":true,"claimedAt":"","conditions":[{"lastTransitionTime":"","message":"The pool's settings equal the spec.","observedGeneration":1,"reason":"InSync","status":"True","type":"Ready"},{"lastTransitionTime":"","message":"The agent has reported no run. That is normal unless it uses the session API.","observedGeneration":1,"reason":"NoSessions","status":"Unknown","type":"DirectorySynced"}],"countedRuns":{"before":"","ids":[""]},"fullResyncToken":"","history":[{"at":"","cause":"Edit","changes":[{"from":"","path":"filter.groups","to":""},{"path":"","to":""}],"generation":1,"operationId":""}],"lastSession":{"agentId":"","closedAt":"","createdAt":"","progressEntries":[{"changeInfo":[{"changeType":"UPDATE","failed":0,"successful":1}],"objectType":"USER"}],"sessionId":"","sessionType":"AD_SYNC","status":"COMPLETED","syncMode":"DELTA"},"lastApplied":{"allowToCapture},"observedGeneration":1,"observedSpec":"","operation":{"createdAt":"","createdBy":"","description":"","done":true,"id":"","metadata":{"@type":"type.googleapis.com/yandex.cloud.organizationmanager.v1.idp.UpdateSynchronizationSettingsMetadata","subjectContainerId":""},"modifiedAt":"","updateMask":""}}"#;

#[derive(Clone, Debug)]
pub enum JsonText {
    Plain(Box<RawValue>),
    Compressed(Box<[u8]>),
}

impl JsonText {
    pub fn compressed(&self) -> Self {
        match self {
            // Copied, since shrinking the compressor's buffer in place would leave holes in the heap.
            Self::Plain(text) => {
                Self::Compressed(compress_prepend_size_with_dict(text.get().as_bytes(), DICTIONARY)[..].into())
            }
            Self::Compressed(_) => self.clone(),
        }
    }

    pub fn bytes(&self) -> Cow<'_, [u8]> {
        match self {
            Self::Plain(text) => text.get().as_bytes().into(),
            // Should this ever fail, nothing is not JSON, and the resource is reported rather than acted on.
            Self::Compressed(bytes) => {
                decompress_size_prepended_with_dict(bytes, DICTIONARY).unwrap_or_default().into()
            }
        }
    }

    pub fn parse<T: serde::de::DeserializeOwned>(&self) -> serde_json::Result<T> {
        serde_json::from_slice(&self.bytes())
    }
}

impl Default for JsonText {
    fn default() -> Self {
        Self::Plain(Box::default())
    }
}

impl<'de> Deserialize<'de> for JsonText {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        Box::deserialize(input).map(Self::Plain)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn compressing_loses_nothing(words in proptest::collection::vec("(lastApplied|groups|.{0,20})", 0..200)) {
            let plain: JsonText = serde_json::from_str(&serde_json::json!(words).to_string()).unwrap();
            prop_assert_eq!(plain.compressed().parse::<Vec<String>>().unwrap(), words);
        }
    }
}
