//! Operations that run long, fail, roll back, vanish or never end.

use std::time::Duration;

use idsync_bed::{Resource, Scenario, json};
use idsync_emulator::{Call, Effect, Fate, Fault, When};

use crate::corp::{CORP, Corp, groups};

/// Adopts the pool, then adds a group by an Operation that meets this fate.
fn add_a_group(s: &Scenario, fate: Fate) -> Fault {
    s.adopt(json!({"driftCheckInterval": "1h"}));
    let fault = s.cloud.fault(When::call(Call::Update).times(1), Effect::Operation(fate));
    s.edit_settings(groups(&["staff", "admins", "a"]));
    fault
}

fn recorded_operation(s: &Scenario) -> Resource {
    s.wait_until(CORP, "the Operation is in status", |r| r["status"]["operation"]["id"].is_string())
}

#[test]
fn an_edit_during_an_operation_follows_it_with_no_ready_between() {
    let s = Scenario::start();
    let first = add_a_group(&s, Fate::Held);
    let running = recorded_operation(&s);
    assert_eq!(running.reason(), "Applying");
    assert!(running.condition("Reconciling").is_some());

    let second = s.cloud.fault(When::call(Call::Update), Effect::HoldBefore);
    s.edit_settings(json!({"synchronizationInterval": "20m"}));
    let polls = s.cloud.count(Call::GetOperation);
    s.eventually("polling goes on", || s.cloud.count(Call::GetOperation) >= polls + 2);
    assert_eq!(s.sent(), ["filter.groups"]);
    first.clear();
    second.wait();

    let versions = s.versions_since(&running);
    assert!(versions.len() >= 2 && !versions.iter().any(Resource::is_ready), "{versions:?}");
    second.clear();
    s.reaches("InSync");
    assert_eq!(s.sent(), ["filter.groups", "synchronizationInterval"]);
}

#[test]
fn a_failed_operation_shows_its_error_and_the_next_good_one_leaves_no_trace() {
    let s = Scenario::start();
    add_a_group(&s, Fate::Fails { code: 9, message: "the pool is frozen".into() });
    let failed = s.reaches_saying("OperationFailed", &["FAILED_PRECONDITION", "the pool is frozen"]);
    let error = &failed["status"]["operation"]["error"];
    assert_eq!((&error["code"], &error["message"]), (&json!(9), &json!("the pool is frozen")));
    assert!(failed.condition("Stalled").is_some() && failed.condition("Reconciling").is_none());
    assert!(s.await_event("OperationFailed").contains("the pool is frozen"));

    s.edit_settings(groups(&["staff", "admins", "b"]));
    let healed = s.reaches("InSync");
    assert!(healed.condition("Stalled").is_none() && healed.condition("Reconciling").is_none());
    assert!(!healed["status"].to_string().contains("frozen"), "{}", healed["status"]);
}

#[test]
fn an_operation_that_fails_for_a_passing_reason_is_retried_under_a_new_key() {
    let s = Scenario::start();
    let retry = s.cloud.fault(When::call(Call::Update).skip(1), Effect::HoldBefore);
    add_a_group(&s, Fate::Fails { code: 14, message: "try later".into() });
    let running = recorded_operation(&s);
    retry.wait();
    let mut versions = s.versions_since(&running);
    versions.push(running);
    let failed = versions.iter().find(|version| version.reason() == "OperationFailed").expect("the failure is shown");
    assert!(failed.condition("Reconciling").is_some() && failed.condition("Stalled").is_none());

    retry.clear();
    s.reaches("InSync");
    let writes = s.cloud.writes();
    assert_eq!(writes.len(), 2);
    assert_ne!(writes[0].header("idempotency-key"), writes[1].header("idempotency-key"));
}

#[test]
fn an_error_during_a_rollback_is_shown_at_once_and_polling_goes_on() {
    let s = Scenario::start();
    let rollback = add_a_group(&s, Fate::RollsBack { code: 13, message: "undoing".into() });
    let shown = s.wait_until(CORP, "the error is shown", |r| r["status"]["operation"]["error"]["message"] == "undoing");
    assert_ne!(shown["status"]["operation"]["done"], true);
    assert!(shown.message().contains("undoing"), "{}", shown.message());
    let polls = s.cloud.count(Call::GetOperation);
    s.eventually("polling goes on", || s.cloud.count(Call::GetOperation) >= polls + 2);
    assert_eq!(s.sent().len(), 1);

    rollback.clear();
    s.reaches("InSync");
    assert_eq!(s.sent().len(), 2);
}

#[test]
fn an_operation_that_vanishes_is_settled_by_reading() {
    let s = Scenario::start();
    add_a_group(&s, Fate::Vanishes);
    s.reaches("InSync");
    assert_eq!(s.sent(), ["filter.groups"]);
    assert!(s.cloud.calls(Call::GetOperation).iter().all(|poll| poll.status == Some(404)));
}

#[test]
fn an_operation_that_never_ends_is_settled_by_reading_and_no_longer_polled() {
    let s = Scenario::prepare();
    s.operator().arg("--operation-timeout=3s").start();
    add_a_group(&s, Fate::NeverEnds);
    s.reaches("InSync");
    assert_eq!(s.sent(), ["filter.groups"]);
    let polls = s.cloud.count(Call::GetOperation);
    s.holds(Duration::from_secs(6), "polling has ended", || s.cloud.count(Call::GetOperation) == polls);
}

#[test]
fn an_operation_is_still_followed_after_a_lagging_replica_or_an_outage() {
    let s = Scenario::start();
    s.cloud.fault(When::call(Call::GetOperation).times(2), Effect::error(5));
    s.cloud.fault(When::call(Call::GetOperation).times(2), Effect::error(14));
    let held = add_a_group(&s, Fate::Held);
    s.eventually("polling gets through", || s.cloud.count(Call::GetOperation) > 4);
    held.clear();
    assert_eq!(s.reaches("InSync")["status"]["operation"]["done"], true);
    assert_eq!(s.sent(), ["filter.groups"]);
}
