//! Plans and approval, Observe, suspend, full resynchronization, and repeated drift.

use std::time::Duration;

use idsync_bed::{Resource, Scenario, Value, json};
use idsync_emulator::{Call, DOMAIN, Effect, When};

use crate::corp::{CORP, Corp, NOTHING, basic, basic_with, groups, ldap, mapping, unguarded};

fn approve(s: &Scenario, held: &Resource) {
    s.edit_spec(json!({"approvedPlan": held["status"]["plan"]["id"]}));
}

fn change<'a>(held: &'a Resource, path: &str) -> &'a Value {
    let changes = held["status"]["plan"]["changes"].as_array().unwrap();
    changes.iter().find(|change| change["path"] == path).unwrap_or_else(|| panic!("no {path} in {changes:?}"))
}

#[test]
fn a_destructive_plan_is_held_whole_until_its_own_id_is_approved() {
    let s = Scenario::start();
    s.adopt(json!({}));
    s.edit_settings(json!({"filter": {"groups": ["staff"]}, "synchronizationInterval": "20m"}));
    let held = s.reaches("AwaitingApproval");
    let plan = &held["status"]["plan"];
    assert_eq!(plan["destructive"], true);
    assert!(held.message().contains(plan["id"].as_str().unwrap()) && held.message().contains("approvedPlan"));
    assert!(held.condition("Stalled").is_some());
    assert!(change(&held, "filter.groups")["risk"].as_str().unwrap().contains("admins"));
    assert!(change(&held, "synchronizationInterval")["risk"].is_null());

    s.edit_spec(json!({"approvedPlan": "0123456789ab"}));
    assert_eq!(s.reaches("AwaitingApproval").plan_id(), held.plan_id());
    assert_eq!(s.sent(), NOTHING);

    approve(&s, &held);
    assert!(s.reaches("InSync")["status"]["plan"].is_null());
    assert_eq!(s.sent(), ["filter.groups,synchronizationInterval"]);

    s.edit_settings(groups(&["guests"]));
    assert_ne!(s.reaches("AwaitingApproval").plan_id(), held.plan_id());
    assert_eq!(s.sent().len(), 1);
}

#[test]
fn an_approval_does_not_cover_what_changed_in_the_console_since() {
    let s = Scenario::start();
    s.cloud.set_settings(&s.pool, basic());
    s.declare(groups(&["staff"]), json!({"driftCheckInterval": "1h"}));
    let mut held = s.reaches("AwaitingApproval");
    for edit in [groups(&["staff", "admins", "board"]), json!({"removeUserBehavior": "REMOVE"})] {
        s.cloud.edit_settings(&s.pool, edit);
        approve(&s, &held);
        let next = s.reaches("AwaitingApproval");
        assert_ne!(next.plan_id(), held.plan_id());
        held = next;
    }
    assert_eq!(s.sent(), NOTHING);
}

#[test]
fn only_changes_that_can_harm_an_account_are_held() {
    let s = Scenario::start();
    let live = basic_with(json!({"ldapSettings": ldap(), "allowToCaptureGroups": true}));
    let cases = [
        (true, groups(&["staff"])),
        (true, groups(&[])),
        (true, json!({"filter": {"organizationUnits": ["OU=First"]}})),
        (true, json!({"filter": {"domain": "other.example"}})),
        (true, json!({"replacementDomain": "other.example"})),
        (true, json!({"userAttributeMappings": [mapping("mail", "USERNAME")]})),
        (true, json!({"groupAttributeMappings": [mapping("cn", "NAME")]})),
        (true, json!({"ldapSettings": {"externalIdAttribute": "uid"}})),
        (true, json!({"ldapSettings": {"userObjectClass": "person"}})),
        (true, json!({"ldapSettings": {"accountDisabledValue": "1"}})),
        (true, json!({"removeUserBehavior": "REMOVE"})),
        (true, json!({"allowToCaptureUsers": true})),
        (true, json!({"enablePasswordWriteback": true})),
        (false, groups(&["staff", "admins", "more"])),
        (false, json!({"allowToCaptureGroups": false})),
        (false, json!({"synchronizationInterval": "6h"})),
        (false, json!({"userAttributeMappings": [mapping("mobile", "PHONE_NUMBER")]})),
    ];
    let name = |index| format!("case-{index}");
    for (index, (_, settings)) in cases.iter().enumerate() {
        s.cloud.set_settings(&name(index), live.clone());
        s.apply(&s.manifest(&name(index)).pool(&name(index)).settings(settings.clone()));
    }
    for (index, (held, settings)) in cases.iter().enumerate() {
        let resource = s.wait_until(&name(index), "a verdict", |r| r.is_ready() || r.condition("Stalled").is_some());
        assert_eq!(resource.reason(), if *held { "AwaitingApproval" } else { "InSync" }, "{settings}");
        assert_eq!(s.cloud.operations(&name(index)).len(), usize::from(!held), "{settings}");
    }
}

#[test]
fn always_holds_even_a_first_creation_and_never_holds_nothing() {
    let s = Scenario::start();
    s.declare(basic(), json!({"approval": "Always"}));
    let held = s.reaches("AwaitingApproval");
    assert_ne!(held["status"]["plan"]["destructive"], true);
    assert_eq!(s.sent(), NOTHING);
    approve(&s, &held);
    s.reaches("InSync");

    s.edit_spec(json!({"approval": "Never", "settings": groups(&["staff"])}));
    s.reaches("InSync");
    assert_eq!(s.sent(), ["create", "filter.groups"]);
}

#[test]
fn drift_whose_correction_is_destructive_is_held() {
    let s = Scenario::start();
    s.adopt(json!({}));
    s.cloud.edit_settings(&s.pool, groups(&["staff", "admins", "board"]));
    assert!(change(&s.reaches("AwaitingApproval"), "filter.groups")["risk"].as_str().unwrap().contains("board"));
    s.cloud.edit_settings(&s.pool, groups(&["admins", "staff"]));
    assert!(s.reaches("InSync")["status"]["plan"].is_null());
    assert_eq!(s.sent(), NOTHING);
}

#[test]
fn deleting_the_settings_in_the_console_does_not_release_a_held_plan() {
    let s = Scenario::start();
    s.adopt(json!({}));
    s.edit_settings(groups(&["staff"]));
    s.reaches("AwaitingApproval");
    s.cloud.delete_settings(&s.pool);
    s.await_reads(1);
    s.running().restart();
    s.edit_spec(json!({"driftCheckInterval": "6s"}));
    let held = s.reaches("AwaitingApproval");
    assert_eq!(s.sent(), NOTHING);

    approve(&s, &held);
    s.reaches("InSync");
    assert_eq!(s.sent(), ["create"]);
}

#[test]
fn deleted_settings_with_unmanaged_fields_are_not_created_again_unasked() {
    let s = Scenario::start();
    s.cloud.set_settings(&s.pool, basic());
    s.declare(json!({"filter": {"domain": DOMAIN}}), json!({}));
    s.reaches("InSync");
    s.cloud.delete_settings(&s.pool);
    let held = s.reaches("AwaitingApproval");
    assert!(held["status"]["plan"].to_string().contains("filter.groups"), "{}", held["status"]["plan"]);
    s.await_reads(2);
    assert_eq!(s.sent(), NOTHING);
}

#[test]
fn observe_shows_the_plan_and_writes_nothing() {
    let s = Scenario::start();
    s.declare(basic(), json!({"mode": "Observe", "approval": "Never", "deletionPolicy": "Delete"}));
    assert!(s.reaches("Observed")["status"]["plan"]["id"].is_string());

    s.cloud.set_settings(&s.pool, basic());
    s.edit_spec(json!({"settings": groups(&["staff"]), "fullResyncToken": "now"}));
    let observed = s.reaches("Observed");
    assert!(observed.is_ready());
    assert_eq!(observed["status"]["plan"]["destructive"], true);
    approve(&s, &observed);
    s.reaches("Observed");
    s.delete(CORP);
    s.wait_gone(CORP);
    assert_eq!(s.sent(), NOTHING);
}

#[test]
fn a_plan_seen_under_observe_can_be_approved_with_the_switch_to_manage() {
    let s = Scenario::start();
    s.cloud.set_settings(&s.pool, basic());
    s.declare(groups(&["staff"]), json!({"mode": "Observe"}));
    s.edit_spec(json!({"mode": "Manage", "approvedPlan": s.reaches("Observed")["status"]["plan"]["id"]}));
    s.reaches("InSync");
    assert_eq!(s.sent(), ["filter.groups"]);
}

#[test]
fn suspend_stops_every_cloud_call_and_only_an_edit_makes_it_unready() {
    let s = Scenario::prepare();
    s.operator().arg("--session-interval=2s").start();
    s.adopt(json!({}));
    s.edit_spec(json!({"suspend": true}));
    assert!(s.reaches("InSync").is_ready());
    s.cloud.clear_requests();
    s.holds(Duration::from_secs(8), "no cloud call", || s.cloud.requests().is_empty());

    s.edit_settings(groups(&["staff", "admins", "a"]));
    assert!(!s.reaches_saying("Suspended", &["suspend"]).is_ready());
    assert!(s.cloud.requests().is_empty());
    s.edit_spec(json!({"suspend": false}));
    s.reaches("InSync");
    assert_eq!(s.sent(), ["filter.groups"]);
}

#[test]
fn the_first_resync_token_is_only_recorded_and_each_new_one_needs_its_own_approval() {
    let s = Scenario::start();
    s.adopt(json!({"fullResyncToken": "from-a-backup"}));
    for (done, token) in ["monday", "tuesday"].into_iter().enumerate() {
        s.edit_spec(json!({"fullResyncToken": token}));
        let held = s.reaches("AwaitingApproval");
        assert_eq!(held["status"]["plan"]["destructive"], true);
        assert_eq!(s.cloud.resets(&s.pool), done);
        approve(&s, &held);
        s.reaches("InSync");
    }
    s.await_event("Resynchronized");
    s.running().restart();
    s.await_reads(2);
    assert_eq!(s.sent(), ["resync", "resync"]);
    s.assert_vendor_parses_writes();
}

#[test]
fn one_approval_releases_a_change_and_the_resync_that_came_with_it() {
    let s = Scenario::start();
    s.adopt(json!({}));
    s.edit_spec(json!({"fullResyncToken": "now", "settings": groups(&["staff"])}));
    approve(&s, &s.reaches("AwaitingApproval"));
    s.reaches("InSync");
    assert_eq!(s.sent(), ["filter.groups", "resync"]);
}

#[test]
fn a_rival_writer_ends_in_drift_fight_and_not_in_endless_writes() {
    let s = Scenario::start();
    s.adopt(unguarded());
    s.eventually("the operator gives way", || {
        if s.get(CORP).is_ready() {
            s.cloud.edit_settings(&s.pool, json!({"removeUserBehavior": "REMOVE"}));
        }
        s.get(CORP).reason() == "DriftFight"
    });
    assert!(s.reaches_saying("DriftFight", &["removeUserBehavior"]).condition("Stalled").is_some());
    s.holds(Duration::from_secs(12), "no more writes", || s.sent() == ["removeUserBehavior"; 3]);

    s.edit_settings(json!({"removeUserBehavior": "REMOVE"}));
    s.reaches("InSync");
}

#[test]
fn settings_that_appear_just_before_a_create_are_judged_and_not_overwritten() {
    let s = Scenario::start();
    let gate = s.cloud.fault(When::writes(), Effect::HoldBefore);
    s.declare(json!({"filter": {"domain": DOMAIN, "groups": ["staff"]}}), json!({}));
    gate.wait();
    s.cloud.set_settings(&s.pool, basic());
    gate.clear();
    s.reaches_saying("AwaitingApproval", &["filter.groups"]);
    assert_eq!(s.live(), basic());
}

#[test]
fn settings_that_vanish_just_before_an_update_come_back_only_with_approval() {
    let s = Scenario::start();
    s.cloud.set_settings(&s.pool, basic());
    let gate = s.cloud.fault(When::writes(), Effect::HoldBefore);
    s.declare(json!({"filter": {"domain": DOMAIN}, "synchronizationInterval": "20m"}), json!({}));
    gate.wait();
    s.cloud.delete_settings(&s.pool);
    gate.clear();
    s.reaches("AwaitingApproval");
    assert_eq!(s.live(), Value::Null);
}

#[test]
fn removing_a_filter_from_the_spec_is_held_since_the_reset_lets_everyone_in() {
    let s = Scenario::start();
    s.adopt(json!({}));
    s.edit_settings(json!({"filter": null, "removeUserBehavior": null}));
    let held = s.reaches_saying("AwaitingApproval", &["filter.groups", "removeUserBehavior"]);
    assert_eq!(s.sent(), NOTHING);
    approve(&s, &held);
    s.reaches("InSync");
    assert_eq!(s.live(), json!({"filter": {"domain": DOMAIN}}));
}

#[test]
fn a_resync_that_is_refused_after_an_unclear_attempt_does_not_block_other_changes() {
    let s = Scenario::start();
    s.adopt(unguarded());
    s.cloud.fault(When::call(Call::Reset).times(1), Effect::error(14));
    s.cloud.fault(When::call(Call::Reset), Effect::error(9));
    s.edit_spec(json!({"fullResyncToken": "1"}));
    s.reaches("Rejected");
    s.edit_settings(json!({"synchronizationInterval": "20m"}));
    s.eventually("the edit arrives", || s.cloud.settings(&s.pool).unwrap()["synchronizationInterval"] == "1200s");
}

#[test]
fn an_approval_works_once_across_restarts_and_against_the_console() {
    let s = Scenario::start();
    s.adopt(json!({}));
    s.edit_settings(groups(&["staff"]));
    let first = s.reaches("AwaitingApproval");
    approve(&s, &first);
    assert_eq!(s.reaches("InSync")["status"]["usedApprovals"], json!([first.plan_id()]));

    s.cloud.edit_settings(&s.pool, groups(&["staff", "admins"]));
    assert_eq!(s.reaches_saying("AwaitingApproval", &["is spent"]).plan_id(), first.plan_id() + "-2");
    s.edit_settings(groups(&["staff", "admins"]));
    s.reaches("InSync");
    s.running().restart();
    s.edit_settings(groups(&["staff"]));
    let again = s.reaches("AwaitingApproval");
    assert_eq!(s.sent(), ["filter.groups"]);
    approve(&s, &again);
    s.reaches("InSync");
    assert_eq!(s.sent(), ["filter.groups"; 2]);
}
