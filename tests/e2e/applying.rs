//! Apply a manifest, and the cloud follows by the smallest write.

use idsync_bed::{Run, Scenario, json, kstatus};
use idsync_emulator::{Call, DOMAIN, LeafPaths};

use crate::corp::{CORP, Corp, NOTHING, basic, basic_with, groups, ldap, mapping, unguarded};

#[test]
fn every_field_is_created_in_one_write_and_kubectl_wait_returns() {
    let s = Scenario::start();
    let mut settings = json!({
        "filter": {"domain": "компания.рф", "groups": ["Бухгалтерия"], "organizationUnits": ["OU=Сотрудники,DC=рф"]},
        "replacementDomain": DOMAIN,
        "removeUserBehavior": "BLOCK",
        "synchronizationInterval": "1h30m",
        "allowToCaptureUsers": true,
        "allowToCaptureGroups": true,
        "userAttributeMappings": [
            mapping("mail", "EMAIL"),
            {"target": "JOB_TITLE", "type": "EMPTY"},
            {"source": "отдел", "target": "DEPARTMENT", "type": "DIRECT_ARBITRARY_ATTRIBUTE"},
        ],
        "groupAttributeMappings": [mapping("cn", "NAME")],
        "enablePasswordWriteback": true,
        "ldapSettings": ldap(),
    });
    s.declare(settings.clone(), json!({}));
    s.kubectl().args(["wait", "--for=condition=Ready", "syncsettings/corp", "--timeout=60s"]).succeeds();

    settings["synchronizationInterval"] = json!("5400s");
    assert_eq!(s.live(), settings);
    assert_eq!(s.sent(), ["create"]);
    assert!(s.cloud.writes()[0].header("idempotency-key").is_some());
    s.assert_vendor_parses_writes();
    assert_eq!(s.get(CORP)["status"]["lastApplied"]["filter"], settings["filter"]);
    s.await_event("Created");
}

#[test]
fn adoption_writes_nothing_and_one_more_group_sends_one_path() {
    let s = Scenario::start();
    s.adopt(json!({}));
    assert_eq!(s.sent(), NOTHING);

    s.edit_settings(groups(&["staff", "admins", "auditors"]));
    let resource = s.reaches("InSync");
    assert_eq!(s.sent(), ["filter.groups"]);
    let filter = json!({"domain": DOMAIN, "groups": ["staff", "admins", "auditors"]});
    assert_eq!(s.live(), basic_with(json!({"filter": filter})));
    assert!(s.cloud.writes()[0].json().get("removeUserBehavior").is_none());
    s.assert_vendor_parses_writes();

    let (shown, real) = (&resource["status"]["operation"], &s.cloud.operations(&s.pool)[0]);
    for field in ["id", "description", "createdBy", "done"] {
        assert_eq!(shown[field], real[field], "{field}");
    }
    assert_eq!(shown["metadata"]["subjectContainerId"], s.pool);
    assert_eq!(shown["updateMask"], "filter.groups");
    assert!(s.await_event("Updated").contains("filter.groups"));
}

#[test]
fn false_empty_text_and_empty_lists_arrive() {
    let s = Scenario::start();
    let set = json!({"allowToCaptureUsers": true, "replacementDomain": DOMAIN, "groupAttributeMappings": [mapping("cn", "NAME")]});
    s.cloud.set_settings(&s.pool, basic_with(set));
    let cleared = json!({"filter": {"groups": []}, "allowToCaptureUsers": false, "replacementDomain": "", "groupAttributeMappings": []});
    s.declare(cleared, unguarded());
    s.reaches("InSync");
    assert_eq!(s.sent(), ["allowToCaptureUsers,filter.groups,groupAttributeMappings,replacementDomain"]);
    assert_eq!(s.live(), json!({"filter": {"domain": DOMAIN}, "removeUserBehavior": "BLOCK"}));
    s.assert_vendor_parses_writes();
}

#[test]
fn fields_that_the_manifest_never_named_survive_every_update() {
    let s = Scenario::start();
    // The harshest reading of a mask: what the body leaves out of the parent is lost.
    s.cloud.configure(|b| b.leaf_paths = LeafPaths::Widened);
    let filter = json!({"domain": DOMAIN, "groups": ["a"], "organizationUnits": ["OU=Staff"]});
    let mut expected = basic_with(json!({"filter": filter, "ldapSettings": ldap(), "synchronizationInterval": "900s"}));
    s.cloud.set_settings(&s.pool, expected.clone());

    s.declare(groups(&["a", "b"]), unguarded());
    s.reaches("InSync");
    s.cloud.edit_settings(&s.pool, json!({"ldapSettings": {"passwordAttribute": "secret"}}));
    s.edit_settings(json!({"ldapSettings": {"dnAttribute": "dn"}}));
    let resource = s.reaches("InSync");

    expected["filter"]["groups"] = json!(["a", "b"]);
    expected["ldapSettings"]["passwordAttribute"] = json!("secret");
    expected["ldapSettings"]["dnAttribute"] = json!("dn");
    assert_eq!(s.live(), expected);
    assert_eq!(s.sent(), ["filter.groups", "ldapSettings.dnAttribute"]);
    let unmanaged = resource["status"]["unmanaged"].as_array().unwrap();
    assert!(unmanaged.contains(&json!("filter.organizationUnits")) && !unmanaged.contains(&json!("filter.groups")));
    s.assert_vendor_parses_writes();
}

#[test]
fn a_field_that_leaves_the_spec_is_reset_once_and_the_domain_is_released() {
    let s = Scenario::start();
    s.declare(basic_with(json!({"allowToCaptureUsers": true})), json!({}));
    s.reaches("InSync");
    s.edit_settings(json!({"allowToCaptureUsers": null, "filter": {"domain": null}}));
    s.reaches("InSync");
    assert_eq!(s.live(), basic());
    assert_eq!(s.cloud.writes()[1].json(), json!({"updateMask": "allowToCaptureUsers"}));

    s.cloud.edit_settings(&s.pool, json!({"allowToCaptureUsers": true, "filter": {"domain": "other.example"}}));
    s.await_reads(2);
    assert_eq!(s.sent(), ["create", "allowToCaptureUsers"]);
}

#[test]
fn what_is_equal_in_meaning_causes_no_write_and_the_spec_stays_as_written() {
    let s = Scenario::start();
    s.cloud.configure(|b| b.shuffles_lists = true);
    let settings = |domain, interval, names: [&str; 3], mappings: [(&str, &str); 2]| {
        json!({
            "filter": {"domain": domain, "groups": names, "organizationUnits": names},
            "synchronizationInterval": interval,
            "userAttributeMappings": mappings.map(|(source, target)| mapping(source, target)),
        })
    };
    let (mail, title) = (("mail", "EMAIL"), ("title", "JOB_TITLE"));
    s.cloud.set_settings(&s.pool, settings(DOMAIN, "3600.000s", ["a", "b", "c"], [mail, title]));
    for interval in ["1h", "60m", "3600s", "1h0m0s"] {
        let manifest = s.manifest(CORP).settings(settings("Corp.EXAMPLE", interval, ["c", "a", "b"], [title, mail]));
        let stored = s.apply(&manifest);
        assert_eq!(stored["spec"]["settings"], manifest["spec"]["settings"]);
        assert_eq!(s.reaches("InSync")["spec"], stored["spec"]);
    }
    s.secret("renamed", "key.json", &s.key);
    s.edit_spec(json!({"credentials": {"secretRef": {"name": "renamed", "key": null}}}));
    assert_eq!(s.reaches("InSync")["metadata"]["generation"], 5);
    assert_eq!(s.sent(), NOTHING);
}

/// Adds two groups in turn under one reading of mask paths, and returns the masks that were sent.
fn masks_for_two_edits(leaf_paths: LeafPaths) -> Vec<String> {
    let s = Scenario::start();
    s.cloud.configure(|b| b.leaf_paths = leaf_paths);
    s.adopt(json!({}));
    s.cloud.edit_settings(&s.pool, json!({"filter": {"organizationUnits": ["OU=Staff"]}}));
    for names in [&["staff", "admins", "a"][..], &["staff", "admins", "a", "b"]] {
        s.edit_settings(groups(names));
        s.reaches("InSync");
        assert_eq!(s.live()["filter"], json!({"domain": DOMAIN, "groups": names, "organizationUnits": ["OU=Staff"]}));
    }
    s.sent()
}

#[test]
fn a_service_that_takes_only_leaf_paths_gets_only_those() {
    assert_eq!(masks_for_two_edits(LeafPaths::Only), ["filter.groups", "filter.groups"]);
}

#[test]
fn a_service_that_refuses_leaf_paths_gets_the_parent_from_then_on() {
    assert_eq!(masks_for_two_edits(LeafPaths::Refused), ["filter.groups", "filter", "filter"]);
}

#[test]
fn a_service_that_ignores_leaf_paths_gets_the_parent_from_then_on() {
    assert_eq!(masks_for_two_edits(LeafPaths::Ignored), ["filter.groups", "filter", "filter"]);
}

#[test]
fn kstatus_says_in_progress_until_the_operator_has_seen_the_generation() {
    let s = Scenario::prepare();
    s.declare(basic(), json!({}));
    assert_eq!(kstatus(&s.get(CORP)), "InProgress");
    let operator = s.operator().start();
    assert_eq!(kstatus(&s.reaches("InSync")), "Current");

    operator.terminate();
    s.edit_settings(groups(&["staff"]));
    assert_eq!(kstatus(&s.get(CORP)), "InProgress");
    s.operator().start();
    assert_eq!(kstatus(&s.reaches("AwaitingApproval")), "Failed");
}

#[test]
fn idle_drift_checks_only_read_and_leave_the_resource_version_alone() {
    let s = Scenario::start();
    s.adopt(json!({}));
    let settled = s.wait_until(CORP, "the first look at sessions", |r| r.condition("DirectorySynced").is_some());
    s.cloud.clear_requests();
    s.await_reads(4);
    assert_eq!(s.get(CORP).resource_version(), settled.resource_version());
    let requests = s.cloud.requests();
    assert!(requests.iter().all(|request| request.call == Call::Get), "{requests:?}");
    assert!((requests[3].at - requests[0].at).as_secs() >= 10, "more than one read in an interval");
}

#[test]
fn settings_changed_or_deleted_in_the_console_come_back_at_the_next_read() {
    let s = Scenario::start();
    s.adopt(json!({}));
    let comes_back = || {
        s.eventually("the settings come back", || s.live() == basic());
        s.reaches("InSync");
        let requests = s.cloud.requests();
        let reads = requests.iter().take_while(|request| !request.call.is_write()).filter(|r| r.call == Call::Get);
        assert!(reads.count() <= 2, "a read saw the drift and left it");
    };

    s.cloud.clear_requests();
    s.cloud.edit_settings(&s.pool, json!({"removeUserBehavior": "REMOVE"}));
    comes_back();
    assert_eq!(s.sent(), ["removeUserBehavior"]);
    assert!(s.await_event("DriftCorrected").contains("removeUserBehavior"));

    s.cloud.clear_requests();
    s.cloud.delete_settings(&s.pool);
    comes_back();
    assert_eq!(s.sent(), ["create"]);
}

#[test]
fn unknown_fields_and_enum_values_are_read_and_kept() {
    let s = Scenario::start();
    s.cloud.configure(|b| b.leaf_paths = LeafPaths::Widened);
    let mut newer = json!({
        "filter": {"domain": DOMAIN, "groups": ["a"], "attributeRules": [{"field": "title", "weight": 2}]},
        "removeUserBehavior": "ARCHIVE",
        "userAttributeMappings": [{"source": "pager", "target": "PAGER", "type": "TEMPLATE", "template": "{0}"}],
        "ldapSettings": {"dnAttribute": "entryDN", "deltaSyncMode": "LDAP_DELTA_SYNC_MODE_SYNCREPL", "pageSize": "500"},
        "retention": {"days": 30},
    });
    s.cloud.set_settings(&s.pool, newer.clone());
    s.declare(json!({"filter": {"groups": ["a", "b"]}, "ldapSettings": {"dnAttribute": "dn"}}), unguarded());
    s.reaches("InSync");
    newer["filter"]["groups"] = json!(["a", "b"]);
    newer["ldapSettings"]["dnAttribute"] = json!("dn");
    assert_eq!(s.live(), newer);

    s.edit_spec(json!({"approval": "Always", "settings": {"removeUserBehavior": "BLOCK"}}));
    assert_eq!(s.reaches("AwaitingApproval")["status"]["plan"]["changes"][0]["from"], "ARCHIVE");
}

#[test]
fn each_broken_resource_names_its_cause_and_the_others_go_on() {
    let s = Scenario::start();
    s.secret("static", "key", r#"{"access_key": {"key_id": "YCAJEmadeup"}, "secret": "YCmadeup"}"#);
    s.cloud.configure(|b| b.checks_domain = true);
    let secret = |name| json!({"credentials": {"secretRef": {"name": name, "key": null}}});
    let cases = [
        ("no-secret", secret("absent"), "CredentialsUnavailable", "absent"),
        ("wrong-key", secret("static"), "CredentialsUnavailable", "authorized key"),
        ("no-pool", json!({}), "PoolNotFound", "subjectContainerId"),
        ("no-domain", json!({"settings": {"filter": null}}), "InvalidSpec", "filter.domain"),
        ("refused", json!({"settings": {"replacementDomain": "x.example"}}), "Rejected", "x.example does not belong"),
    ];
    for (name, spec, ..) in &cases {
        if *name != "no-pool" {
            s.cloud.add_pool(name);
        }
        s.apply(&s.manifest(name).pool(name).spec(spec.clone()));
    }
    for (name, _, reason, words) in cases {
        let resource = s.wait_for(name, reason);
        assert!(resource.message().contains(words), "{name}: {}", resource.message());
        let stalled = ["InvalidSpec", "Rejected"].contains(&reason);
        assert_eq!(resource.condition("Stalled").is_some(), stalled, "{name}");
        assert_eq!(resource.condition("Reconciling").is_some(), !stalled, "{name}");
    }
    s.declare(basic(), json!({}));
    s.reaches("InSync");

    s.cloud.add_pool_in("org-2", "no-pool", &["corp.example.com"]);
    s.wait_for("no-pool", "InSync");
}

#[test]
fn ldap_settings_that_leave_the_spec_are_cleared_under_each_reading_of_a_mask() {
    for leaf_paths in [LeafPaths::Only, LeafPaths::Refused, LeafPaths::Ignored, LeafPaths::Widened] {
        let s = Scenario::start();
        s.cloud.configure(|b| b.leaf_paths = leaf_paths);
        s.declare(basic_with(json!({"ldapSettings": ldap()})), unguarded());
        s.reaches("InSync");
        s.edit_settings(json!({"ldapSettings": null}));
        s.reaches("InSync");
        assert_eq!(s.live(), basic(), "{leaf_paths:?}");
    }
}
