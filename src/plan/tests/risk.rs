//! What is destructive, and what a plan's id depends on.

use serde_json::{Value as Json, json};

use super::{live, propose, spec, status};
use crate::{
    decide::{Proposal, inventory},
    model::Region,
    resource::{Plan, Status},
};

fn groups(names: &[&str]) -> Json {
    json!({"filter": {"domain": "corp.example", "groups": names}})
}

#[test]
fn a_change_is_destructive_if_it_can_harm_an_account() {
    let one = |key: &str, value: Json| json!({key: value});
    let maps = |key, target| one(key, json!([{"source": "x", "target": target, "type": "DIRECT"}]));
    let units = |names: &[&str]| json!({"filter": {"organizationUnits": names}});
    let behavior = |name| one("removeUserBehavior", json!(name));
    let ldap = |key, value| one("ldapSettings", one(key, value));
    let none = || json!({});
    let cases = [
        (groups(&["a"]), groups(&["a", "b"]), false),
        (groups(&["a", "b"]), groups(&["a"]), true),
        (groups(&["a"]), groups(&["b"]), true),
        (groups(&[]), groups(&["a"]), true),
        (groups(&["a"]), groups(&[]), true),
        (units(&["OU=a"]), units(&["OU=a", "OU=b"]), false),
        (units(&["OU=a", "OU=b"]), units(&["OU=a"]), true),
        (none(), json!({"filter": {"domain": "other.example"}}), true),
        (none(), one("replacementDomain", json!("example.com")), true),
        (behavior("BLOCK"), behavior("REMOVE"), true),
        (behavior("A_FUTURE_VALUE"), behavior("REMOVE"), true),
        (behavior("REMOVE"), behavior("BLOCK"), false),
        (none(), behavior("REMOVE"), false),
        (none(), one("synchronizationInterval", json!("1h")), false),
        (none(), one("allowToCaptureUsers", json!(true)), true),
        (none(), one("allowToCaptureGroups", json!(true)), true),
        (none(), one("enablePasswordWriteback", json!(true)), true),
        (one("allowToCaptureUsers", json!(true)), one("allowToCaptureUsers", json!(false)), false),
        (none(), maps("userAttributeMappings", "USERNAME"), true),
        (none(), maps("userAttributeMappings", "EMAIL"), false),
        (none(), maps("groupAttributeMappings", "NAME"), true),
        (none(), maps("groupAttributeMappings", "DESCRIPTION"), false),
        (none(), ldap("externalIdAttribute", json!("uuid")), true),
        (none(), ldap("accountDisabledValue", json!("TRUE")), true),
        (none(), ldap("useRecursiveMembershipFilter", json!(true)), true),
        (none(), ldap("passwordAttribute", json!("pw")), false),
        (one("enablePasswordWriteback", json!(true)), ldap("passwordAttribute", json!("pw")), true),
    ];
    for (from, to, destructive) in cases {
        assert_eq!(propose(from.clone(), to.clone()).unwrap().plan.destructive, destructive, "{from} to {to}");
    }
}

#[test]
fn the_consequence_follows_the_behavior_that_will_be_in_force() {
    let risk = |from: &str, to: Option<&str>| {
        let (mut cloud, mut desired) = (groups(&["a", "b"]), groups(&["a"]));
        (cloud["removeUserBehavior"], desired["removeUserBehavior"]) = (json!(from), json!(to));
        propose(cloud, desired).unwrap().plan.changes[0].risk.clone().unwrap()
    };
    assert_eq!(risk("BLOCK", None), "Members of \"b\" are blocked, unless they are in a group that stays listed.");
    assert!(risk("BLOCK", Some("REMOVE")).contains("are deleted"));
    assert!(risk("REMOVE_USER_BEHAVIOR_UNSPECIFIED", None).contains("are deleted"));
}

/// Users commit these ids. Each is `p-` and the first 12 digits of the SHA-256 of the text beside it.
#[test]
fn plan_ids_never_change() {
    let id = |from, to| propose(from, to).unwrap().plan.id;
    // ["ru","pool-1",[["filter.groups",["a","b"],["a"]]],"REMOVE"]
    assert_eq!(id(groups(&["b", "a"]), groups(&["a"])), "p-6ae4361ee308");

    let wide = json!({
        "filter": {"domain": "ПРИМЕР.рф"}, "synchronizationInterval": "1h", "removeUserBehavior": "BLOCK",
        "allowToCaptureUsers": true,
        "userAttributeMappings": [{"target": "JOB_TITLE", "type": "EMPTY"}, {"source": "m", "target": "EMAIL", "type": "DIRECT"}],
    });
    // ["ru","pool-1",[["allowToCaptureUsers",false,true],["filter.domain","corp.example","пример.рф"],
    // ["removeUserBehavior","","BLOCK"],["synchronizationInterval","","3600s"],["userAttributeMappings",
    // [],[{"source":"m","target":"EMAIL","type":"DIRECT"},{"target":"JOB_TITLE","type":"EMPTY"}]]],"BLOCK"]
    assert_eq!(id(json!({}), wide), "p-67fe6e082989");

    let mut resync = spec(json!({}));
    resync.full_resync_token = "2".to_owned();
    let plan = Proposal::new(&resync, &status(json!({"fullResyncToken": "1"})), Some(&live(json!({}))));
    // ["ru","pool-1",[["fullResyncToken","1","2"]],"REMOVE"]
    assert_eq!(plan.unwrap().unwrap().plan.id, "p-25cac9ef6e2d");

    // ["ru","pool-1",[["replacementDomain",null,""],["x",null,null]],"REMOVE"]
    assert_eq!(
        recreation(groups(&[]), &status(json!({"lastApplied": groups(&[]), "unmanaged": ["replacementDomain", "x"]})))
            .id,
        "p-6a0315545a62"
    );
}

#[test]
fn an_id_belongs_to_one_pool_one_change_and_one_behavior() {
    let id = |pool: &str, region, cloud: Json| {
        let mut spec = spec(groups(&["a"]));
        (spec.subject_container_id, spec.region) = (pool.to_owned().try_into().unwrap(), region);
        Proposal::new(&spec, &Status::default(), Some(&live(cloud))).unwrap().unwrap().plan.id
    };
    let with = |key: &str, value: &str| json!({"filter": {"groups": ["a", "b"]}, key: value});
    let usual = id("p", Region::Ru, groups(&["a", "b"]));
    assert_eq!(usual, id("p", Region::Ru, with("replacementDomain", "unrelated.example")));
    assert_ne!(usual, id("q", Region::Ru, groups(&["a", "b"])));
    assert_ne!(usual, id("p", Region::Kz, groups(&["a", "b"])));
    assert_ne!(usual, id("p", Region::Ru, groups(&["a", "b", "c"])));
    assert_ne!(usual, id("p", Region::Ru, with("removeUserBehavior", "BLOCK")));
}

fn recreation(desired: Json, status: &Status) -> Plan {
    Proposal::new(&spec(desired), status, None).unwrap().unwrap().plan
}

#[test]
fn deleting_the_settings_never_makes_a_change_harmless() {
    let applied = |settings| json!({"lastApplied": settings});
    let mut with_foreign = groups(&["a"]);
    with_foreign["filter"]["organizationUnits"] = json!(["OU=x"]);
    let cases = [
        ("the same settings come back", applied(groups(&["a"])), groups(&["a"]), groups(&["a"]), false),
        ("a held edit", applied(groups(&["a", "b"])), groups(&["a", "b"]), groups(&["a"]), true),
        ("a held adoption", json!({}), groups(&["a"]), groups(&[]), true),
        ("a held drift correction", applied(groups(&["a"])), groups(&["a", "b"]), groups(&["a"]), true),
        ("harmless drift softens nothing", applied(groups(&["a", "b"])), groups(&["c"]), groups(&["a", "c"]), true),
        ("someone else's field would be lost", applied(groups(&["a"])), with_foreign, groups(&["a"]), true),
    ];
    for (why, before, last_read, desired, destructive) in cases {
        let (mut status, settings) = (status(before), spec(desired.clone()).settings);
        inventory::adopt(&mut status, &settings, &live(last_read.clone()));
        inventory::survey(&mut status, &settings, &live(last_read));
        assert_eq!(recreation(desired, &status).destructive, destructive, "{why}");
    }
    assert!(!recreation(groups(&["a"]), &Status::default()).destructive, "a first creation");
}
