//! Retain and Delete, and a way out of every deletion that cannot finish.

use std::time::Duration;

use idsync_bed::{Method, Resource, Scenario, Value, json, repo, yaml_documents};
use idsync_emulator::{Call, Effect, Fate, Fault, When};

use crate::ownership::{claimant, live_interval};

fn policy(name: &str) -> Value {
    json!({"spec": {"deletionPolicy": name}})
}

fn has_finalizer(resource: &Resource) -> bool {
    resource["metadata"]["finalizers"] == json!(["idsync.dev/delete-settings"])
}

/// A running operator and a Ready resource `corp` under Delete.
fn settled_under_delete() -> Scenario {
    let s = Scenario::start();
    s.apply(&claimant(&s, "corp", "1800s").merge(policy("Delete")));
    assert!(has_finalizer(&s.wait_for("corp", "InSync")));
    s
}

fn delete_secret(s: &Scenario) {
    s.api.delete(&format!("/api/v1/namespaces/{}/secrets/yandex", s.namespace));
}

/// What the namespace controller would do, in the worst order. From here on the API server refuses new Events.
fn delete_namespace(s: &Scenario) {
    s.api.delete(&format!("/api/v1/namespaces/{}", s.namespace));
    delete_secret(s);
    s.delete("corp");
}

#[track_caller]
fn assert_settings_kept(s: &Scenario) {
    assert_eq!(s.cloud.count(Call::Delete), 0);
    assert!(s.cloud.settings(&s.pool).is_some());
}

/// Waits until the status names Retain as the way out, and takes it.
#[track_caller]
fn escape_by_retain(s: &Scenario) {
    let stuck = s.wait_until("corp", "the way out is named", |resource| resource.message().contains("Retain"));
    assert!(has_finalizer(&stuck) && !stuck.is_ready());
    s.edit("corp", policy("Retain"));
    s.wait_gone("corp");
    assert!(s.cloud.settings(&s.pool).is_some());
}

#[test]
fn retain_is_the_default_and_needs_no_operator() {
    let s = Scenario::start();
    s.apply(&s.manifest("corp"));
    assert_eq!(s.wait_for("corp", "InSync")["metadata"]["finalizers"], Value::Null);
    s.running().kill();
    s.delete("corp");
    assert_eq!(s.find("corp"), None);
    assert_settings_kept(&s);
}

#[test]
fn delete_removes_the_settings_before_the_resource_goes() {
    let s = settled_under_delete();
    let slow = s.cloud.fault(When::call(Call::Delete), Effect::HoldBefore);
    s.delete("corp");
    slow.wait();
    assert!(has_finalizer(&s.wait_for("corp", "Deleting")));

    slow.clear();
    s.wait_gone("corp");
    assert_eq!(s.cloud.settings(&s.pool), None);
    assert_eq!(s.cloud.count(Call::Delete), 1);
    s.eventually("an Event", || s.events("corp").iter().any(|event| event["reason"] == "Deleted"));
}

#[test]
fn the_finalizer_follows_the_policy_and_leaves_other_finalizers_alone() {
    let s = Scenario::start();
    s.apply(&s.manifest("corp").merge(json!({"metadata": {"finalizers": ["example.com/other"]}})));
    let both = json!(["example.com/other", "idsync.dev/delete-settings"]);
    for (name, finalizers) in [("Delete", both), ("Retain", json!(["example.com/other"]))] {
        s.edit("corp", policy(name));
        s.wait_until("corp", name, |resource| resource.is_ready() && resource["metadata"]["finalizers"] == finalizers);
    }
    assert_eq!(s.cloud.writes().len(), 1);
}

#[test]
fn a_switch_to_retain_that_the_operator_has_not_seen_still_keeps_the_settings() {
    let s = settled_under_delete();
    s.running().kill();
    s.edit("corp", policy("Retain"));
    s.delete("corp");
    s.running().restart();
    s.wait_gone("corp");
    assert_settings_kept(&s);
}

#[test]
fn settings_that_are_gone_already_do_not_hold_the_resource() {
    let s = settled_under_delete();
    s.cloud.delete_settings(&s.pool);
    s.delete("corp");
    s.wait_gone("corp");
    assert_eq!(s.cloud.count(Call::Create), 1);
}

#[test]
fn a_delete_that_the_cloud_refuses_names_the_way_out() {
    let s = settled_under_delete();
    s.cloud.fault(When::call(Call::Delete), Effect::error(7));
    s.delete("corp");
    escape_by_retain(&s);
}

#[test]
fn credentials_in_memory_serve_the_delete_and_nothing_else() {
    let s = settled_under_delete();
    delete_secret(&s);
    // A 401 makes the operator look at the Secret now, rather than within a minute.
    s.cloud.revoke_tokens(Scenario::ACCOUNT);
    s.apply(&claimant(&s, "corp", "3600s").merge(policy("Delete")));
    s.wait_for("corp", "CredentialsUnavailable");
    assert_eq!(live_interval(&s), "1800s");

    s.delete("corp");
    s.wait_gone("corp");
    assert_eq!(s.cloud.settings(&s.pool), None);
}

#[test]
fn with_no_credentials_left_the_status_names_the_way_out() {
    let s = settled_under_delete();
    s.running().kill();
    delete_secret(&s);
    s.delete("corp");
    s.running().restart();
    escape_by_retain(&s);
}

#[test]
fn a_deleted_namespace_takes_the_settings_along_while_credentials_are_in_memory() {
    let s = settled_under_delete();
    delete_namespace(&s);
    s.wait_gone("corp");
    assert_eq!(s.cloud.settings(&s.pool), None);
}

#[test]
fn a_deleted_namespace_is_let_go_with_a_warning_when_no_credentials_are_left() {
    let s = settled_under_delete();
    s.running().kill();
    delete_namespace(&s);
    s.running().restart();
    s.wait_gone("corp");
    assert_settings_kept(&s);
    s.eventually("a warning", || s.running().logs().lines().any(|line| line.contains("WARN") && line.contains("corp")));
    let operator = s.running();
    assert_eq!(operator.metric(r#"idsync_settings_kept_total{reason="NoCredentials"}"#), Some(1.0));
    // By its end, it has tried to post the Event.
    operator.terminate();
    assert_eq!(operator.logs().matches("WARN").count(), 1, "{}", operator.logs());
}

#[test]
fn a_suspended_resource_calls_nothing_and_names_the_way_out() {
    let s = settled_under_delete();
    s.edit("corp", json!({"spec": {"suspend": true}}));
    s.wait_until("corp", "the suspension is seen", Resource::is_current);
    s.cloud.clear_requests();
    s.delete("corp");
    escape_by_retain(&s);
    assert_eq!(s.cloud.count(Call::Get) + s.cloud.writes().len(), 0);
}

#[test]
fn an_observer_deletes_nothing() {
    let s = settled_under_delete();
    s.edit("corp", json!({"spec": {"mode": "Observe"}}));
    s.delete("corp");
    s.wait_gone("corp");
    assert_settings_kept(&s);
}

#[test]
fn the_loser_of_a_conflict_deletes_nothing() {
    let s = settled_under_delete();
    s.apply(&claimant(&s, "loser", "3600s").merge(policy("Delete")));
    s.wait_for("loser", "Conflict");
    s.delete("loser");
    s.wait_gone("loser");
    assert_settings_kept(&s);
    assert_eq!(s.get("corp").reason(), "InSync");
}

/// Flux applies the new name first and prunes the old one straight after.
fn rename(s: &Scenario) {
    s.apply(&claimant(s, "renamed", "3600s").merge(policy("Delete")));
    s.delete("corp");
}

#[track_caller]
fn assert_handed_over(s: &Scenario) {
    s.wait_gone("corp");
    assert!(has_finalizer(&s.wait_for("renamed", "InSync")));
    assert_settings_kept(s);
    assert_eq!(live_interval(s), "3600s");
}

#[test]
fn a_renamed_copy_takes_over_and_nothing_is_deleted() {
    let s = settled_under_delete();
    rename(&s);
    assert_handed_over(&s);
}

#[test]
fn a_copy_that_is_applied_just_after_the_prune_still_takes_over() {
    let s = settled_under_delete();
    s.delete("corp");
    s.wait_for("corp", "Deleting");
    s.apply(&claimant(&s, "renamed", "3600s").merge(policy("Delete")));
    assert_handed_over(&s);
}

/// A sync of one step prunes, and then applies without waiting for anything.
#[test]
fn a_rename_in_the_order_of_the_shipped_argo_cd_application_deletes_nothing() {
    let application = yaml_documents(&std::fs::read_to_string(repo("deploy/argocd/settings.yaml")).unwrap()).remove(0);
    assert!(!application.to_string().contains("PruneLast"), "its sync would wait for ever on a held plan");

    let s = settled_under_delete();
    let foreground = json!({"propagationPolicy": "Foreground"});
    s.api.request(Method::DELETE, &s.path("corp"), Some(("application/json", &foreground))).unwrap();
    s.apply(&claimant(&s, "renamed", "3600s").merge(policy("Delete")));
    // No garbage collector runs here, so its finalizer stays.
    s.wait_until("corp", "idsync is done", |it| it["metadata"]["finalizers"] == json!(["foregroundDeletion"]));
    assert!(has_finalizer(&s.wait_for("renamed", "InSync")));
    assert_settings_kept(&s);
}

#[test]
fn a_rename_while_the_operator_is_down_deletes_nothing() {
    let s = settled_under_delete();
    s.running().kill();
    rename(&s);
    s.running().restart();
    assert_handed_over(&s);
}

#[test]
fn a_renamed_copy_whose_first_read_meets_an_outage_still_takes_over() {
    let s = settled_under_delete();
    s.secret("fresh", "key", &s.cloud.authorized_key("sa-2").to_json());
    let outage = s.cloud.fault(When::call(Call::IamToken), Effect::error(14));
    let credentials = json!({"credentials": {"secretRef": {"name": "fresh"}}});
    s.apply(&claimant(&s, "renamed", "3600s").merge(policy("Delete")).spec(credentials));
    s.delete("corp");
    s.eventually("the copy has tried thrice", || outage.hits() >= 3);
    outage.clear();
    assert_handed_over(&s);
}

#[test]
fn a_stranger_who_cannot_read_the_pool_does_not_stop_a_delete() {
    let s = settled_under_delete();
    crate::ownership::apply_squatter(&s);
    s.delete("corp");
    s.wait_gone("corp");
    assert_eq!(s.cloud.settings(&s.pool), None);
}

#[test]
fn a_renamed_copy_whose_secret_is_late_still_takes_over() {
    let s = settled_under_delete();
    let credentials = json!({"credentials": {"secretRef": {"name": "late"}}});
    s.apply(&claimant(&s, "renamed", "3600s").merge(policy("Delete")).spec(credentials));
    s.delete("corp");
    s.wait_gone("corp");
    s.secret("late", "key", &s.key);
    assert_handed_over(&s);
}

#[test]
fn a_copy_that_is_applied_during_the_last_read_still_takes_over() {
    let s = settled_under_delete();
    s.running().kill();
    s.delete("corp");
    // Past the moment for which idsync waits anyway.
    s.holds(Duration::from_secs(6), "the finalizer holds the resource", || s.find("corp").is_some());
    let read = s.cloud.fault(When::call(Call::Get).times(1), Effect::HoldBefore);
    s.running().restart();
    read.wait();
    s.apply(&claimant(&s, "renamed", "3600s").merge(policy("Delete")));
    read.clear();
    assert_handed_over(&s);
}

#[test]
fn without_its_finalizer_a_resource_deletes_nothing() {
    let s = settled_under_delete();
    s.running().kill();
    s.edit("corp", json!({"metadata": {"finalizers": ["example.com/other"]}}));
    s.delete("corp");
    s.running().restart();
    s.holds(Duration::from_secs(10), "the settings stay", || s.cloud.count(Call::Delete) == 0);
    s.apply(&claimant(&s, "next", "3600s"));
    s.wait_for("next", "InSync");
}

#[test]
fn backing_out_of_a_held_adoption_deletes_nothing() {
    let s = Scenario::start();
    s.cloud.set_settings(&s.pool, json!({"filter": {"domain": "someone-elses.example"}}));
    s.apply(&s.manifest("corp").merge(policy("Delete")));
    s.wait_for("corp", "AwaitingApproval");
    s.delete("corp");
    s.wait_gone("corp");
    assert_settings_kept(&s);
}

/// Someone else's settings, and a resource under Delete whose first write to them meets `effect`.
fn first_write_meets(effect: Effect) -> (Scenario, Fault) {
    let s = Scenario::start();
    let manifest = claimant(&s, "corp", "3600s").merge(policy("Delete"));
    s.cloud.set_settings(&s.pool, json!({"filter": manifest["spec"]["settings"]["filter"]}));
    let fault = s.cloud.fault(When::call(Call::Update), effect);
    s.apply(&manifest);
    (s, fault)
}

#[test]
fn backing_out_after_a_first_write_that_failed_deletes_nothing() {
    let fails = Effect::Operation(Fate::Fails { code: 9, message: "no".into() });
    for (effect, reason) in
        [(Effect::error(3), "Rejected"), (fails, "OperationFailed"), (Effect::error(14), "CloudUnavailable")]
    {
        let (s, _) = first_write_meets(effect);
        s.wait_for("corp", reason);
        s.delete("corp");
        s.wait_gone("corp");
        assert_settings_kept(&s);
        s.eventually("a warning", || s.events("corp").iter().any(|event| event["reason"] == "SettingsKept"));
    }
}

#[test]
fn a_deletion_during_the_first_write_goes_by_its_outcome() {
    for (fate, is_kept) in [(Fate::Held, false), (Fate::RollsBack { code: 9, message: "no".into() }, true)] {
        let (s, running) = first_write_meets(Effect::Operation(fate));
        s.wait_until("corp", "the Operation runs", |resource| resource["status"]["operation"]["id"].is_string());
        s.delete("corp");
        running.clear();
        s.wait_gone("corp");
        assert_eq!(s.cloud.settings(&s.pool).is_some(), is_kept);
    }
}
