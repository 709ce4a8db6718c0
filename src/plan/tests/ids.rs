//! What a plan's id, and a request's fingerprint, depend on.

use serde_json::{Value as Json, json};

use crate::{
    model::{Call, CallKind, Region},
    plan::{Proposal, request},
    resource::{Plan, Status},
    testing::{groups, live, propose, spec, status},
};

fn recreation(desired: Json, status: &Status) -> Plan {
    Proposal::new(&spec(desired), status, None).unwrap().unwrap().plan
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

/// A new release must know a stored intent's request again, or it would repeat it under another key.
#[test]
fn fingerprints_never_change() {
    let body = json!({
        "updateMask": "filter.groups", "filter": {"groups": ["b", "a"], "future": ["b", "a"], "domain": "CORP.example"},
        "synchronizationInterval": "1h", "replacementDomain": null, "ldapSettings": {"deltaSyncMode": 7},
    });
    let call = Call { kind: CallKind::Update, body: serde_json::from_value(body).unwrap() };
    // ["Update",{"updateMask":"filter.groups","filter":{"groups":["a","b"],"future":["b","a"],"domain":"corp.example"},
    // "synchronizationInterval":"3600s","replacementDomain":null,"ldapSettings":{"deltaSyncMode":"7"}},"2"]
    assert_eq!(request::fingerprint(&call, "2"), "d74b62fc51e7");
}
