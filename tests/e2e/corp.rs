//! One resource named `corp` on the scenario's pool: the steps that most tests take.

use idsync_bed::{Resource, Scenario, Value, json, vendor_parses};
use idsync_emulator::{Call, DOMAIN, Request};

pub const CORP: &str = "corp";

/// Settings that are the same in a manifest and on the wire.
pub fn basic() -> Value {
    json!({"filter": {"domain": DOMAIN, "groups": ["staff", "admins"]}, "removeUserBehavior": "BLOCK"})
}

/// `basic`, with these top-level fields put in.
pub fn basic_with(fields: Value) -> Value {
    let mut settings = basic();
    settings.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    settings
}

pub fn groups(names: &[&str]) -> Value {
    json!({"filter": {"groups": names}})
}

pub fn ldap() -> Value {
    json!({
        "externalIdAttribute": "entryUUID",
        "dnAttribute": "entryDN",
        "userObjectClass": "inetOrgPerson",
        "groupObjectClass": "groupOfNames",
        "accountDisabledAttribute": "nsAccountLock",
        "accountDisabledValue": "TRUE",
        "accountEnabledValue": "FALSE",
        "passwordAttribute": "userPassword",
        "deltaSyncMode": "LDAP_DELTA_SYNC_MODE_FULL_SYNC",
        "useRecursiveMembershipFilter": true,
    })
}

pub fn mapping(source: &str, target: &str) -> Value {
    json!({"source": source, "target": target, "type": "DIRECT"})
}

pub trait Corp {
    /// Applies the resource with the shortest drift interval. `spec` is merged in.
    fn declare(&self, settings: Value, spec: Value);
    /// Puts `basic` in the cloud and in the resource, and waits until it is adopted.
    fn adopt(&self, spec: Value) -> Resource;
    /// A merge patch on `spec`.
    fn edit_spec(&self, patch: Value);
    /// A merge patch on `spec.settings`.
    fn edit_settings(&self, patch: Value);
    /// Waits for Ready's reason at the current generation.
    fn reaches(&self, reason: &str) -> Resource;
    /// Waits for the reason, and checks that Ready's message has these words.
    fn reaches_saying(&self, reason: &str, words: &[&str]) -> Resource;
    /// The pool's settings, or null.
    fn live(&self) -> Value;
    /// Each write so far: an update's mask, or `create`, `resync` or `delete`.
    fn sent(&self) -> Vec<String>;
    /// Waits until the settings have been read this many more times.
    fn await_reads(&self, reads: usize);
    /// Waits for an Event of this reason, and returns its note.
    fn await_event(&self, reason: &str) -> String;
    /// Each stored version after this one, so that not even a brief state is missed.
    fn versions_since(&self, old: &Resource) -> Vec<Resource>;
    /// Checks each write's body with the vendor's own types.
    fn assert_vendor_parses_writes(&self);
}

impl Corp for Scenario {
    fn declare(&self, settings: Value, spec: Value) {
        self.apply(&self.manifest(CORP).settings(settings).spec(json!({"driftCheckInterval": "5s"})).spec(spec));
    }

    fn adopt(&self, spec: Value) -> Resource {
        self.cloud.set_settings(&self.pool, basic());
        self.declare(basic(), spec);
        self.reaches("InSync")
    }

    fn edit_spec(&self, patch: Value) {
        self.edit(CORP, json!({"spec": patch}));
    }

    fn edit_settings(&self, patch: Value) {
        self.edit_spec(json!({"settings": patch}));
    }

    fn reaches(&self, reason: &str) -> Resource {
        self.wait_for(CORP, reason)
    }

    #[track_caller]
    fn reaches_saying(&self, reason: &str, words: &[&str]) -> Resource {
        let resource = self.reaches(reason);
        for word in words {
            assert!(resource.message().contains(word), "no {word:?} in {:?}", resource.message());
        }
        resource
    }

    fn live(&self) -> Value {
        self.cloud.settings(&self.pool).unwrap_or_default()
    }

    fn sent(&self) -> Vec<String> {
        let name =
            |write: &Request| if write.call == Call::Update { write.mask().join(",") } else { kind(write).into() };
        self.cloud.writes().iter().map(name).collect()
    }

    fn await_reads(&self, reads: usize) {
        let wanted = self.cloud.count(Call::Get) + reads;
        self.eventually("the settings are read again", || self.cloud.count(Call::Get) >= wanted);
    }

    fn await_event(&self, reason: &str) -> String {
        let find = || self.events(CORP).into_iter().find(|event| event["reason"] == reason);
        idsync_bed::wait_some(&format!("an Event {reason}"), find)["note"].as_str().unwrap().into()
    }

    fn versions_since(&self, old: &Resource) -> Vec<Resource> {
        let path = self.path(CORP).replace("/namespaces/", "/watch/namespaces/");
        let reply = self.api.get(&format!("{path}?resourceVersion={}&timeoutSeconds=2", old.resource_version()));
        let lines = reply.as_str().map_or_else(|| reply.to_string(), str::to_owned);
        lines.lines().map(|event| Resource(event.parse::<Value>().unwrap()["object"].take())).collect()
    }

    fn assert_vendor_parses_writes(&self) {
        for write in self.cloud.writes().iter().filter(|write| write.call != Call::Delete) {
            assert_eq!(vendor_parses(kind(write), &write.json()), Ok(()), "{}", write.body);
        }
    }
}

fn kind(write: &Request) -> &'static str {
    match write.call {
        Call::Create => "create",
        Call::Reset => "resync",
        Call::Delete => "delete",
        _ => "update",
    }
}

pub const NOTHING: [&str; 0] = [];

/// Leaves approval out of a test that is about something else.
pub fn unguarded() -> Value {
    json!({"approval": "Never"})
}
