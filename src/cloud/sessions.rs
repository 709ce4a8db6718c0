//! The agent's runs, as they are listed.

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::{Account, Pages};
use crate::model::{Cause, Fault, Pool, Session, enum_name, null_as_default};

/// A [`Session`] whose progress is still text. That is most of a run, and matters in few of a list.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct ListedSession {
    #[serde(deserialize_with = "null_as_default")]
    session_id: String,
    #[serde(deserialize_with = "null_as_default")]
    agent_id: String,
    #[serde(deserialize_with = "enum_name")]
    session_type: String,
    #[serde(deserialize_with = "enum_name")]
    sync_mode: String,
    #[serde(deserialize_with = "enum_name")]
    status: String,
    pub created_at: Option<Timestamp>,
    closed_at: Option<Timestamp>,
    #[serde(deserialize_with = "null_as_default")]
    fail_reason: String,
    progress_entries: Option<Box<RawValue>>,
}

impl ListedSession {
    pub fn parse(self) -> Result<Session, Fault> {
        let Self { session_id, agent_id, session_type, sync_mode, status, created_at, closed_at, fail_reason, .. } =
            self;
        let progress = self.progress_entries.map(|json| serde_json::from_str(json.get())).transpose();
        let unreadable =
            |_| Fault::new(Cause::Unavailable, "the reply is not the API's: a run's progress cannot be read");
        let progress_entries = progress.map_err(unreadable)?.unwrap_or_default();
        Ok(Session {
            session_id,
            agent_id,
            session_type,
            sync_mode,
            status,
            created_at,
            closed_at,
            fail_reason,
            progress_entries,
        })
    }
}

impl<'a> Account<'a> {
    /// Of every type, in an order that is not documented.
    pub fn sessions(self, pool: &Pool) -> Pages<'a, ListedSession> {
        let parent = Some(("subjectContainerId", pool.id.as_str()));
        self.pages("list_sessions", &["idp", "synchronization-sessions"], parent, "sessions")
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_listed_run_reads_as_a_stored_one() {
        let whole = json!({
            "sessionId": "r1", "agentId": "dc-1", "sessionType": "AD_SYNC", "syncMode": 7, "status": "FAILED",
            "createdAt": "2026-03-02T10:00:00Z", "closedAt": "2026-03-02T10:01:00Z", "failReason": "no route",
            "progressEntries": [{"objectType": "USER", "changeInfo": [{"changeType": "DELETE", "successful": "3"}]}],
        });
        let nulls = whole.as_object().unwrap().keys().map(|key| (key.clone(), json!(null))).collect();
        for json in [whole, nulls, json!({})] {
            let listed: ListedSession = serde_json::from_str(&json.to_string()).unwrap();
            assert_eq!(listed.parse().unwrap(), Session::deserialize(&json).unwrap());
        }
        let misshapen: ListedSession = serde_json::from_str(r#"{"progressEntries":3}"#).unwrap();
        assert_eq!(misshapen.parse().unwrap_err().cause, Cause::Unavailable);
    }
}
