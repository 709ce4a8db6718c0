//! What the vendor leaves open. Each test prints what it found, and fails only on an answer that idsync cannot use.

use std::time::Duration;

use idsync_emulator::{Emulator, LeafPaths};
use reqwest::Method;
use serde_json::json;

use crate::service::{Service, send};

/// Finds out what mask paths do, with writes that leave the rest of the filter at stake.
fn probe_leaf_paths(service: &Service, lag: Duration) -> LeafPaths {
    let filter = |group: &str, unit: &str| json!({"filter": {"domain": service.domain, "groups": [group], "organizationUnits": [format!("OU={unit}")]}});
    service.given(filter("a", "a"));
    let leaf = service.code(service.update("filter.groups", filter("b", "b")));
    std::thread::sleep(lag);
    let after = json!({"filter": service.read().unwrap()["filter"]});
    let parent = service.code(service.update("filter", filter("c", "c")));
    match (leaf, parent) {
        (0, 0) if after == filter("b", "a") => LeafPaths::Accepted,
        (0, 3) if after == filter("b", "a") => LeafPaths::Only,
        (0, 0) if after == filter("b", "b") => LeafPaths::Widened,
        (0, 0) if after == filter("a", "a") => LeafPaths::Ignored,
        (3, 0) => LeafPaths::Refused,
        _ => panic!("a leaf path gave code {leaf} and {after}; the parent path gave code {parent}"),
    }
}

#[test]
fn a_leaf_path_or_its_parent_changes_the_filter() {
    println!("leaf paths: {:?}", probe_leaf_paths(&Service::chosen(), Duration::from_secs(3)));
}

#[test]
fn the_probe_recognizes_each_way_that_the_emulator_offers() {
    for way in [LeafPaths::Accepted, LeafPaths::Only, LeafPaths::Widened, LeafPaths::Ignored, LeafPaths::Refused] {
        let service = Service::emulated(Emulator::start());
        service.cloud().configure(|behaviour| behaviour.leaf_paths = way);
        assert_eq!(probe_leaf_paths(&service, Duration::ZERO), way);
    }
}

#[test]
fn a_pool_without_settings_is_not_found_or_empty() {
    let reply = send(Service::chosen().settings(Method::GET));
    println!("a pool without settings: {reply:?}");
    assert!(reply.error() == (404, 5) || reply.ok()["filter"]["domain"].as_str().is_none_or(str::is_empty));
}

#[test]
fn a_masked_list_is_replaced() {
    let service = Service::chosen();
    let mappings = |target| json!({"userAttributeMappings": [{"target": target, "type": "EMPTY"}]});
    let before = service.given(mappings("JOB_TITLE"));
    service.succeed(service.update("userAttributeMappings", mappings("DEPARTMENT")));
    let after = service.read_until(|settings| *settings != before);
    println!("settings with one mapping, and what the service added: {after}");
    let kept = |mapping: &serde_json::Value| mapping["target"] == "JOB_TITLE" && mapping["type"] == "EMPTY";
    assert!(!after["userAttributeMappings"].as_array().unwrap().iter().any(kept));
}

#[test]
fn both_ends_of_the_interval_range_are_accepted() {
    let service = Service::chosen();
    service.given(json!({}));
    for (interval, needed) in [("900s", true), ("21600s", true), ("899s", false), ("21601s", false)] {
        let code =
            service.code(service.update("synchronizationInterval", json!({"synchronizationInterval": interval})));
        println!("an interval of {interval}: code {code}");
        assert!(code == 0 || !needed, "{interval} was refused");
    }
}
