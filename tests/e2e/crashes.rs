//! The operator is killed after each write that it makes, to Kubernetes or to the cloud, and started again.

use std::time::{Duration, Instant};

use idsync_bed::proxy::{CrashPoint, Proxy};
use idsync_bed::{Resource, Scenario, Value, json};
use idsync_emulator::{Call, Effect, When};

/// Long enough that the next process starts while the killed one's Operation still runs.
const SLOW_OPERATION: Duration = Duration::from_millis(1500);

/// One change, from the user's edit to its end state.
struct Story {
    /// The spec that is Ready before the change, if there is one.
    settled: Option<Value>,
    operation_time: Duration,
    change: fn(&Scenario),
    while_down: fn(&Scenario),
    check_end: fn(&Scenario),
}

impl Story {
    fn survives_every_crash(&self) {
        let crashes: Vec<String> = (1..).map_while(|nth| self.crash_after_write(nth)).collect();
        for place in ["/synchronizationsettings/", "/synchronization-settings"] {
            assert!(crashes.iter().any(|write| write.contains(place)), "no crash after {place} in {crashes:#?}");
        }
    }

    /// Returns the write that the crash followed, or `None` if the story has fewer writes.
    fn crash_after_write(&self, nth: usize) -> Option<String> {
        let s = Scenario::prepare();
        let proxies = [Proxy::before_api_server(&s.cluster), Proxy::before_cloud(&s.cloud)];
        // The read of sessions would add a status write that is no part of the change.
        let command = s.operator_behind(&proxies[0]).flag("--session-interval", "0s");
        let operator = command.flag("--api-endpoint", proxies[1].url()).start();
        if let Some(spec) = &self.settled {
            s.cloud.set_settings(&s.pool, spec["settings"].clone());
            s.apply(&s.manifest("corp").spec(spec.clone()));
            s.wait_for("corp", "InSync");
        }
        s.cloud.configure(|cloud| cloud.operation_time = self.operation_time);

        let crash = CrashPoint::after_write(nth, &proxies);
        (self.change)(&s);
        let mut done_since = None;
        s.eventually("the crash point or the end of the change", || {
            let is_done = s.find("corp").is_none_or(|resource| is_settled(&resource));
            // An Event may still follow the last status.
            let is_quiet = is_done && done_since.get_or_insert_with(Instant::now).elapsed() > Duration::from_secs(1);
            crash.reached().is_some() || is_quiet
        });
        let write = crash.reached().map(|write| format!("{} {}", write.method, write.path));
        eprintln!("write {nth}: {write:?}");
        if write.is_some() {
            operator.kill();
            (self.while_down)(&s);
            // Not behind the proxies, which stay shut to whatever the dead process had still sent.
            s.operator().flag("--session-interval", "0s").start();
            look_again(&s);
        } else {
            proxies.iter().for_each(Proxy::pass_everything);
        }
        (self.check_end)(&s);
        write
    }
}

fn is_settled(resource: &Resource) -> bool {
    resource.is_ready() && resource["metadata"]["deletionTimestamp"].is_null()
}

/// Waits until the new process has checked the resource, even one that the old process had finished.
fn look_again(s: &Scenario) {
    let request = json!({"metadata": {"annotations": {"reconcile.fluxcd.io/requestedAt": "after the crash"}}});
    s.eventually("the resource settles or goes", || s.find("corp").is_none_or(|resource| is_settled(&resource)));
    if s.find("corp").is_some() {
        s.edit("corp", request);
        s.wait_until("corp", "checked again", |resource| {
            resource.is_ready() && resource["status"]["lastHandledReconcileAt"] == "after the crash"
        });
    }
}

fn filter(groups: &[&str]) -> Value {
    json!({"domain": "corp.example.com", "groups": groups})
}

#[track_caller]
fn assert_ends_with(s: &Scenario, settings: Value) {
    let resource = s.get("corp");
    assert_eq!(resource.reason(), "InSync");
    assert_eq!(resource["status"]["lastApplied"], settings);
    assert_eq!(resource["status"]["intent"], Value::Null);
    assert_eq!(s.cloud.settings(&s.pool), Some(settings));
}

#[track_caller]
fn assert_one_operation(s: &Scenario) {
    assert_eq!(s.cloud.operations(&s.pool).len(), 1, "the change was made once");
    let history = s.find("corp").map(|resource| resource["status"]["history"].as_array().map_or(0, Vec::len));
    assert!(history.is_none_or(|entries| entries == 1), "it is in the history {history:?} times");
}

#[test]
fn a_create_happens_once() {
    Story {
        settled: None,
        operation_time: SLOW_OPERATION,
        change: |s| {
            let spec = json!({"deletionPolicy": "Delete", "settings": {"filter": filter(&["staff"])}});
            s.apply(&s.manifest("corp").spec(spec));
        },
        while_down: |_| {},
        check_end: |s| {
            assert_ends_with(s, json!({"filter": filter(&["staff"])}));
            assert_eq!(s.get("corp")["metadata"]["finalizers"], json!(["idsync.dev/delete-settings"]));
            assert_one_operation(s);
        },
    }
    .survives_every_crash();
}

#[test]
fn an_update_happens_once() {
    Story {
        settled: Some(json!({"settings": {"filter": filter(&["staff"])}})),
        operation_time: SLOW_OPERATION,
        change: |s| _ = s.edit("corp", json!({"spec": {"settings": {"filter": filter(&["staff", "auditors"])}}})),
        while_down: |_| {},
        check_end: |s| {
            assert_ends_with(s, json!({"filter": filter(&["staff", "auditors"])}));
            assert_one_operation(s);
        },
    }
    .survives_every_crash();
}

/// The change is the first to set the field, so only the recorded intent can tell the next process to reset it.
fn field_leaves_the_spec_while_down(settled: Option<Value>) {
    fn drop_the_field(s: &Scenario) {
        s.edit("corp", json!({"spec": {"settings": {"replacementDomain": null}}}));
    }
    Story {
        settled,
        operation_time: Duration::ZERO,
        change: |s| {
            let settings = json!({"filter": filter(&["staff", "auditors"]), "replacementDomain": "corp.example"});
            s.apply(&s.manifest("corp").settings(settings).spec(json!({"approval": "Never"})));
        },
        while_down: drop_the_field,
        check_end: |s| {
            // For the last round, in which nothing crashes.
            drop_the_field(s);
            s.wait_for("corp", "InSync");
            assert_ends_with(s, json!({"filter": filter(&["staff", "auditors"])}));
            let adds_the_group = |write: &idsync_emulator::Request| {
                write.call == Call::Create || write.mask().iter().any(|path| path == "filter.groups")
            };
            assert_eq!(s.cloud.writes().into_iter().filter(adds_the_group).count(), 1);
        },
    }
    .survives_every_crash();
}

#[test]
fn a_field_that_left_the_spec_during_a_crash_in_a_create_is_reset() {
    field_leaves_the_spec_while_down(None);
}

#[test]
fn a_field_that_left_the_spec_during_a_crash_in_an_update_is_reset() {
    field_leaves_the_spec_while_down(Some(json!({"settings": {"filter": filter(&["staff"])}})));
}

#[test]
fn a_resynchronization_happens_once() {
    Story {
        settled: Some(json!({"approval": "Never", "settings": {"filter": filter(&["staff"])}})),
        operation_time: SLOW_OPERATION,
        change: |s| _ = s.edit("corp", json!({"spec": {"fullResyncToken": "once"}})),
        while_down: |_| {},
        check_end: |s| {
            assert_ends_with(s, json!({"filter": filter(&["staff"])}));
            assert_eq!(s.cloud.resets(&s.pool), 1);
            assert_one_operation(s);
        },
    }
    .survives_every_crash();
}

#[test]
fn a_delete_happens_once() {
    Story {
        settled: Some(json!({"deletionPolicy": "Delete", "settings": {"filter": filter(&["staff"])}})),
        operation_time: SLOW_OPERATION,
        change: |s| s.delete("corp"),
        while_down: |_| {},
        check_end: |s| {
            assert_eq!(s.find("corp"), None);
            assert_eq!(s.cloud.settings(&s.pool), None);
            assert_one_operation(s);
        },
    }
    .survives_every_crash();
}

#[test]
fn sigterm_in_a_slow_patch_exits_in_time_and_the_next_process_finishes() {
    let s = Scenario::start();
    s.cloud.set_settings(&s.pool, json!({"filter": filter(&["staff"])}));
    let slow = s.cloud.fault(When::call(Call::Update).times(1), Effect::HoldBefore);
    s.apply(&s.manifest("corp").settings(json!({"filter": filter(&["staff", "auditors"])})));
    slow.wait();

    let signalled = Instant::now();
    assert!(s.running().terminate().success());
    assert!(signalled.elapsed() < Duration::from_secs(30), "Kubernetes' default grace period has passed");

    s.running().restart();
    s.wait_for("corp", "InSync");
    assert_ends_with(&s, json!({"filter": filter(&["staff", "auditors"])}));
    let updates = s.cloud.calls(Call::Update);
    let keys: Vec<_> = updates.iter().map(|update| update.header("idempotency-key")).collect();
    assert!(matches!(keys[..], [Some(first), Some(second)] if first == second), "{keys:?}");
}
