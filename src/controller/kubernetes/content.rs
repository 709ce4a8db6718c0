//! A resource's spec and status as JSON text, which can be kept compressed. The cache holds thousands of resources, and
//! needs each once in minutes.

use std::{borrow::Cow, sync::Arc};

use lz4_flex::block::{compress_prepend_size_with_dict, decompress_size_prepended_with_dict};
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

/// What most resources have in common, with keys sorted as the API server sorts them. It affects only the size.
const DICTIONARY: &[u8] = br#"{"approval":"Destructive","credentials":{"secretRef":{"key":"authorized-key.json","name":""}},"deletionPolicy":"Retain","mode":"Manage","region":"ru","settings":{"allowToCaptureGroups":false,"allowToCaptureUsers":true,"filter":{"domain":"","groups":[""],"organizationUnits":["OU=,DC="]},"groupAttributeMappings":[{"source":"","target":"NAME","type":"DIRECT"}],"removeUserBehavior":"BLOCK","replacementDomain":"","synchronizationInterval":"","userAttributeMappings":[{"source":"mail","target":"EMAIL","type":"DIRECT"},{"source":""}]},"subjectContainerId":""}
{"adopted":true,"claimedAt":"","conditions":[{"lastTransitionTime":"","message":"The pool's settings equal the spec.","observedGeneration":1,"reason":"InSync","status":"True","type":"Ready"},{"lastTransitionTime":"","message":"The agent has reported no run. That is normal unless it uses the session API.","observedGeneration":1,"reason":"NoSessions","status":"Unknown","type":"DirectorySynced"},{"message":"Run  completed at ","observedGeneration":1,"reason":"Synced","status":"True","type":"DirectorySynced"}],"countedRuns":{"before":"","ids":[""]},"fullResyncToken":"","history":[{"at":"","cause":"Create","changes":[{"path":"filter.domain","to":""},{"path":"filter.groups","to":[""]},{"path":"filter.organizationUnits","to":[""]},{"path":"removeUserBehavior","to":"BLOCK"},{"path":"synchronizationInterval","to":""},{"path":"allowToCaptureUsers","to":true},{"path":"userAttributeMappings","to":[{}]},{"path":"groupAttributeMappings","to":[{}]}],"generation":1,"operationId":""},{"approvedPlan":"p-","cause":"Edit","changes":[{"from":[""],"removedUsers":1}],"lastSession":{"agentId":"","closedAt":"","createdAt":"","progressEntries":[{"changeInfo":[{"changeType":"UPDATE","failed":0,"successful":1}],"objectType":"USER"}],"sessionId":"","sessionType":"AD_SYNC","status":"COMPLETED","syncMode":"DELTA"},"lastApplied":{"allowToCapture},"observedGeneration":1,"observedSpec":"","operation":{"createdAt":"","createdBy":"","description":"","done":true,"id":"","metadata":{"@type":"type.googleapis.com/yandex.cloud.organizationmanager.v1.idp.UpdateSynchronizationSettingsMetadata","subjectContainerId":""},"modifiedAt":"","updateMask":""}}"#;

/// The spec, then the status. They are one text because the status repeats the spec, which then compresses to nothing.
#[derive(Clone, Debug)]
pub struct Content {
    text: Text,
    spec_length: usize,
}

#[derive(Clone, Debug)]
enum Text {
    Plain(Arc<[u8]>),
    Compressed(Arc<[u8]>),
}

impl Content {
    pub fn new(spec: &RawValue, status: &RawValue) -> Self {
        let (spec, status) = (spec.get().as_bytes(), status.get().as_bytes());
        Self { text: Text::Plain([spec, status].concat().into()), spec_length: spec.len() }
    }

    pub fn compressed(&self) -> Self {
        let Text::Plain(text) = &self.text else { return self.clone() };
        Self { text: Text::Compressed(compress_prepend_size_with_dict(text, DICTIONARY).into()), ..*self }
    }

    pub fn is_compressed(&self) -> bool {
        matches!(self.text, Text::Compressed(_))
    }

    pub fn spec<T: DeserializeOwned>(&self) -> serde_json::Result<T> {
        serde_json::from_slice(self.plain().get(..self.spec_length).unwrap_or_default())
    }

    pub fn status<T: DeserializeOwned>(&self) -> serde_json::Result<T> {
        serde_json::from_slice(self.plain().get(self.spec_length..).unwrap_or_default())
    }

    pub fn has_status_of(&self, other: &Self) -> bool {
        self.plain().get(self.spec_length..) == other.plain().get(other.spec_length..)
    }

    fn plain(&self) -> Cow<'_, [u8]> {
        match &self.text {
            Text::Plain(text) => Cow::Borrowed(text),
            // Should this ever fail, nothing is not JSON, and the resource is reported rather than acted on.
            Text::Compressed(text) => decompress_size_prepended_with_dict(text, DICTIONARY).unwrap_or_default().into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*};
    use serde_json::value::to_raw_value;

    use super::*;

    const WORD: &str = "(lastApplied|groups|.{0,20})";

    fn content(spec: &[String], status: &[String]) -> Content {
        Content::new(&to_raw_value(spec).unwrap(), &to_raw_value(status).unwrap())
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn compressing_loses_nothing(spec in vec(WORD, 0..100), status in vec(WORD, 0..100)) {
            let compressed = content(&spec, &status).compressed();
            prop_assert_eq!(&compressed.spec::<Vec<String>>().unwrap(), &spec);
            prop_assert_eq!(&compressed.status::<Vec<String>>().unwrap(), &status);
            prop_assert!(compressed.has_status_of(&content(&[], &status)));
            prop_assert_eq!(compressed.has_status_of(&content(&spec, &[])), status.is_empty());
        }
    }
}
