//! The diff, the mask and the body.

use proptest::prelude::*;
use serde_json::{Value as Json, json};

use crate::{
    model::Live,
    plan::{Proposal, request},
    testing::{generate, live, propose, service, spec, status},
};

/// The body of the update, if one is needed.
fn update(desired: &Json, last_applied: &Json, cloud: &Live, parent_paths: bool) -> Option<Json> {
    let status = status(json!({"lastApplied": last_applied}));
    let proposal = Proposal::new(&spec(desired.clone()), &status, Some(cloud)).unwrap()?;
    Some(request::update(&proposal.edits, cloud, parent_paths).body.into())
}

#[test]
fn the_request_holds_what_changed_and_the_whole_of_each_object_it_touches() {
    let cloud = live(json!({
        "filter": {"domain": "corp.example", "groups": ["a"], "future": {"x": 1}},
        "replacementDomain": "example.com",
        "allowToCaptureUsers": true,
        "ldapSettings": {"dnAttribute": "dn", "deltaSyncMode": 7},
    }));
    let filter = |groups: Json| json!({"domain": "corp.example", "future": {"x": 1}, "groups": groups});
    let cases = [
        ("equal settings need no call", json!({"allowToCaptureUsers": true}), json!({}), json!(null)),
        ("a default that the cloud omits is equal", json!({"allowToCaptureGroups": false}), json!({}), json!(null)),
        ("the domain is released, not reset", json!({}), json!({"filter": {"domain": "corp.example"}}), json!(null)),
        ("a leaf at its default needs no reset", json!({}), json!({"allowToCaptureGroups": true}), json!(null)),
        (
            "an interval is sent in seconds",
            json!({"synchronizationInterval": "1h30m"}),
            json!({}),
            json!({"updateMask": "synchronizationInterval", "synchronizationInterval": "5400s"}),
        ),
        (
            "false and empty are values",
            json!({"filter": {"groups": []}, "replacementDomain": "", "allowToCaptureUsers": false}),
            json!({}),
            json!({
                "updateMask": "filter.groups,replacementDomain,allowToCaptureUsers",
                "filter": filter(json!([])), "replacementDomain": "", "allowToCaptureUsers": false,
            }),
        ),
        (
            "a reset is in the mask and not in the body",
            json!({}),
            json!({"replacementDomain": "example.com", "ldapSettings": {"dnAttribute": "dn"}}),
            json!({"updateMask": "replacementDomain,ldapSettings.dnAttribute", "ldapSettings": {"deltaSyncMode": 7}}),
        ),
    ];
    for (why, desired, last_applied, body) in cases {
        assert_eq!(json!(update(&desired, &last_applied, &cloud, false)), body, "{why}");
    }
}

#[test]
fn only_a_difference_in_meaning_is_a_change() {
    let mapping = |source, target| json!({"source": source, "target": target, "type": "DIRECT"});
    let mappings = |first, second| json!({"userAttributeMappings": [first, second]});
    let (mail, upn, title) = (mapping("mail", "EMAIL"), mapping("upn", "EMAIL"), mapping("title", "JOB_TITLE"));
    let empty = |source| json!({"groupAttributeMappings": [{"source": source, "target": "NAME", "type": "EMPTY"}]});
    for (from, to, differs) in [
        (json!({"synchronizationInterval": "3600.000s"}), json!({"synchronizationInterval": "60m"}), false),
        (json!({"filter": {"domain": "ПРИМЕР.рф"}}), json!({"filter": {"domain": "пример.РФ"}}), false),
        (json!({"filter": {"groups": ["b", "a"]}}), json!({"filter": {"groups": ["a", "b", "a"]}}), false),
        (json!({"filter": {"groups": null}}), json!({"filter": {"groups": []}}), false),
        (empty(json!(null)), empty(json!("")), false),
        (mappings(&mail, &title), mappings(&title, &mail), false),
        (mappings(&mail, &upn), mappings(&upn, &mail), true),
        (json!({"filter": {"groups": ["a"]}}), json!({"filter": {"groups": ["A"]}}), true),
    ] {
        assert_eq!(propose(from.clone(), to.clone()).is_some(), differs, "{from} to {to}");
    }
}

#[test]
fn creating_needs_a_domain_and_all_of_generic_ldap() {
    let lack =
        |settings| Proposal::new(&spec(settings), &Default::default(), None).err().map(|error| error.to_string());
    assert!(lack(json!({})).unwrap().contains("needs filter.domain;"));
    let partial = json!({"filter": {"domain": "d"}, "ldapSettings": {"dnAttribute": "dn"}});
    assert!(lack(partial).unwrap().contains("ldapSettings.externalIdAttribute, ldapSettings.userObjectClass"));

    let directory = json!({"filter": {"domain": "d"}, "ldapSettings": {"useRecursiveMembershipFilter": false}});
    assert_eq!(lack(directory.clone()), None);
    let spec = spec(directory);
    let body = Json::from(request::create(&spec.subject_container_id, &spec.settings).body);
    assert_eq!(body, json!({"subjectContainerId": "pool-1", "filter": {"domain": "d"}}));
}

proptest! {
    #![proptest_config(crate::testing::seeded(1000))]

    #[test]
    fn a_patch_is_exact_minimal_and_final(
        desired in generate::settings(),
        last_applied in generate::settings(),
        mut cloud in generate::settings(),
        parent_paths: bool,
    ) {
        cloud["filter"]["future"] = "kept".into();
        cloud["filter"]["domain"] = "corp.example".into();
        let before = service::leaves(&cloud);
        let (named, once_named) = (service::named(&desired), service::named(&last_applied));
        let mut expected = before.clone();
        expected.retain(|path, _| !named.contains_key(path) && (!once_named.contains_key(path) || path == "filter.domain"));
        expected.extend(service::leaves(&desired));

        let Some(body) = update(&desired, &last_applied, &live(cloud), parent_paths) else {
            prop_assert_eq!(before, expected, "no call, though something differs");
            return Ok(());
        };
        let mask: Vec<&str> = body["updateMask"].as_str().unwrap().split(',').collect();
        let after = service::patch(&before, &mask, &body);
        prop_assert_eq!(&after, &expected, "the desired settings, and nothing unmanaged changed");
        for spare in &mask {
            let shorter: Vec<&str> = mask.iter().copied().filter(|path| path != spare).collect();
            prop_assert_ne!(&service::patch(&before, &shorter, &body), &expected, "{} is not needed", spare);
        }

        let (spec, after) = (spec(desired), live(service::nested(&after)));
        let status = status(json!({"lastApplied": last_applied}));
        prop_assert!(Proposal::new(&spec, &status, Some(&after)).unwrap().is_none(), "a second pass is empty");
    }
}
