//! What is destructive, and in which words.

use serde_json::{Value as Json, json};

use crate::testing::{groups, propose};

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
        (none(), ldap("passwordAttribute", json!("pw")), true),
        (none(), ldap("deltaSyncMode", json!("LDAP_DELTA_SYNC_MODE_FULL_SYNC")), true),
        (one("enablePasswordWriteback", json!(true)), one("enablePasswordWriteback", json!(false)), true),
        (one("allowToCaptureGroups", json!(true)), one("allowToCaptureGroups", json!(false)), false),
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

#[test]
fn a_dropped_entry_that_probably_removes_nobody_is_still_held_and_says_why() {
    let risk = |key: &str, from: &[&str], to: &[&str]| {
        propose(json!({"filter": {key: from}}), json!({"filter": {key: to}})).unwrap().plan.changes[0]
            .risk
            .clone()
            .unwrap()
    };
    let (staff, sales) = ("OU=Staff,DC=corp,DC=example", "OU=Sales,OU=Staff,DC=corp,DC=example");
    let (spelling, within) = ("only the spelling differs", "lies within");
    for (key, from, to, remark) in [
        ("organizationUnits", vec![staff], "ou=staff, dc=corp, dc=example", Some(spelling)),
        ("organizationUnits", vec!["OU=Я,DC=corp"], r"OU=\D0\AF,DC=corp", Some(spelling)),
        ("organizationUnits", vec![staff, sales], staff, Some(within)),
        ("organizationUnits", vec![staff, sales], sales, None),
        ("groups", vec!["Staff"], "staff", Some(spelling)),
        ("groups", vec![staff, sales], staff, None),
    ] {
        let risk = risk(key, &from, &[to]);
        assert_eq!([spelling, within].into_iter().find(|words| risk.contains(words)), remark, "{risk}");
    }
}

#[test]
fn the_words_fit_the_change() {
    let filter = |key: &str, names: &[&str]| json!({"filter": {key: names}});
    let writeback = |is_on: bool| json!({"enablePasswordWriteback": is_on});
    for (from, to, words) in [
        (filter("groups", &[]), filter("groups", &["a"]), "Users who are in none of these groups are deleted."),
        (filter("groups", &["a"]), filter("groups", &[]), "With no group listed"),
        (filter("organizationUnits", &[]), filter("organizationUnits", &["OU=a"]), "Outside these units"),
        (filter("organizationUnits", &["OU=a"]), filter("organizationUnits", &["OU=b"]), "In \"OU=a\", users are"),
        (filter("organizationUnits", &["OU=a"]), filter("organizationUnits", &[]), "With no unit listed"),
        (writeback(false), writeback(true), "overwrites the one in the directory"),
        (writeback(true), writeback(false), "The next full run overwrites"),
    ] {
        let risk = propose(from, to).unwrap().plan.changes[0].risk.clone().unwrap();
        assert!(risk.contains(words), "{risk}");
    }
}
