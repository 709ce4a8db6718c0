//! One resource manages a pool; the others wait their turn.

use std::time::Duration;

use idsync_bed::{Manifest, Scenario, Value, json};

const TAKEOVER: Duration = Duration::from_secs(15);

/// A manifest whose interval shows who wrote the settings last.
pub fn claimant(s: &Scenario, name: &str, interval: &str) -> Manifest {
    s.manifest(name).spec(json!({"settings": {"synchronizationInterval": interval}}))
}

pub fn live_interval(s: &Scenario) -> Value {
    s.cloud.settings(&s.pool).unwrap_or_default()["synchronizationInterval"].clone()
}

/// Starts an operator that watches a second namespace too, and returns that namespace.
pub fn start_with_neighbour(s: &Scenario) -> String {
    let neighbour = s.cluster.new_namespace();
    s.operator().arg(format!("--namespace={neighbour}")).start();
    neighbour
}

/// A resource for the scenario's pool whose account has no right to it.
pub fn apply_squatter(s: &Scenario) {
    s.cloud.restrict("stranger", &[]);
    s.secret("stranger", "token", &s.cloud.token("stranger"));
    s.apply(&s.manifest("squatter").spec(json!({"credentials": {"secretRef": {"name": "stranger"}}})));
    s.wait_for("squatter", "PermissionDenied");
}

fn holder_and_rival(s: &Scenario) {
    s.apply(&claimant(s, "holder", "1800s"));
    s.wait_for("holder", "InSync");
    s.apply(&claimant(s, "a-rival", "3600s"));
    s.wait_for("a-rival", "Conflict");
}

#[test]
fn a_second_resource_is_told_who_holds_the_pool_and_takes_over_when_that_goes() {
    let s = Scenario::start();
    holder_and_rival(&s);
    let rival = s.get("a-rival");
    assert!(rival.message().contains("holder"), "{}", rival.message());
    assert!(rival.condition("Stalled").is_some());
    assert_eq!(s.cloud.writes().len(), 1);

    s.delete("holder");
    s.eventually_within(TAKEOVER, "the rival takes over", || s.get("a-rival").is_ready());
    assert_eq!(live_interval(&s), "3600s");
}

#[test]
fn a_holder_in_another_namespace_is_not_named() {
    let s = Scenario::prepare();
    let neighbour = start_with_neighbour(&s);
    s.secret(&format!("{neighbour}/yandex"), "key", &s.key);
    s.apply(&claimant(&s, &format!("{neighbour}/confidential"), "1800s"));
    s.wait_for(&format!("{neighbour}/confidential"), "InSync");

    s.apply(&claimant(&s, "corp", "3600s"));
    let shown = format!("{} {:?}", s.wait_for("corp", "Conflict")["status"], s.events("corp"));
    assert!(!shown.contains("confidential") && !shown.contains(&format!("{neighbour}/")), "{shown}");
}

#[test]
fn the_holder_keeps_the_pool_across_a_restart() {
    let s = Scenario::start();
    holder_and_rival(&s);
    s.running().kill();
    // The rival comes first in the list, and has an edit waiting while the holder has none.
    s.apply(&claimant(&s, "a-rival", "7200s"));
    s.running().restart();

    s.wait_for("a-rival", "Conflict");
    assert_eq!(s.get("holder").reason(), "InSync");
    assert_eq!(s.cloud.writes().len(), 1);
}

#[test]
fn of_resources_that_arrive_together_exactly_one_writes() {
    let s = Scenario::prepare();
    let names = ["a", "b", "c", "d", "e"];
    for (hours, name) in (1..).zip(names) {
        s.apply(&claimant(&s, name, &format!("{hours}h")));
    }
    s.operator().start();

    s.eventually("one holder and four conflicts", || {
        let mut reasons = names.map(|name| s.get(name).reason().to_owned());
        reasons.sort();
        reasons == ["Conflict", "Conflict", "Conflict", "Conflict", "InSync"]
    });
    assert_eq!(s.cloud.writes().len(), 1);
}

#[test]
fn a_resource_that_cannot_read_the_pool_does_not_claim_it() {
    let s = Scenario::start();
    apply_squatter(&s);
    s.apply(&s.manifest("corp"));
    s.wait_for("corp", "InSync");
    assert_eq!(s.get("squatter").reason(), "PermissionDenied");
}

#[test]
fn an_observer_claims_nothing_and_a_holder_that_becomes_one_lets_go() {
    let s = Scenario::start();
    s.apply(&s.manifest("observer").spec(json!({"mode": "Observe"})));
    s.wait_for("observer", "Observed");
    holder_and_rival(&s);

    s.edit("holder", json!({"spec": {"mode": "Observe"}}));
    s.eventually_within(TAKEOVER, "the rival takes over", || s.get("a-rival").is_ready());
    assert_eq!(live_interval(&s), "3600s");
}

#[test]
fn one_pool_id_in_two_regions_is_no_conflict() {
    let s = Scenario::start();
    for region in ["ru", "kz"] {
        s.apply(&s.manifest(region).spec(json!({"region": region})));
        s.wait_for(region, "InSync");
    }
}

#[test]
fn a_rival_that_takes_over_vanished_settings_does_not_pass_for_their_first_creator() {
    let s = Scenario::start();
    let groups = |names: &[&str]| json!({"settings": {"filter": {"groups": names}}});
    s.apply(&s.manifest("holder").spec(groups(&["staff", "admins"])));
    s.wait_for("holder", "InSync");
    s.apply(&s.manifest("rival").spec(groups(&["staff"])));
    s.wait_for("rival", "Conflict");
    s.edit("holder", json!({"spec": {"suspend": true}}));
    s.wait_for("holder", "InSync");
    s.cloud.delete_settings(&s.pool);
    s.delete("holder");
    s.wait_for("rival", "AwaitingApproval");
    assert_eq!(s.cloud.settings(&s.pool), None);
}

#[test]
fn a_holder_that_cannot_read_still_lets_go_when_it_becomes_an_observer() {
    let s = Scenario::start();
    holder_and_rival(&s);
    s.edit("holder", json!({"spec": {"mode": "Observe", "credentials": {"secretRef": {"name": "missing"}}}}));
    s.wait_for("holder", "CredentialsUnavailable");
    s.eventually_within(TAKEOVER, "the rival takes over", || s.get("a-rival").is_ready());
}
