//! What the vendor's documentation and protobuf definitions promise.

use reqwest::Method;
use serde_json::{Value, json};

use crate::service::{Service, send, with};

fn is_unset(value: &Value) -> bool {
    [Value::Null, json!(false), json!([])].contains(value)
}

#[test]
fn created_settings_read_back_and_the_operation_names_them() {
    let service = Service::chosen();
    let fields = json!({
        "filter": {"domain": service.domain, "groups": ["Бухгалтерия"], "organizationUnits": ["OU=Staff,DC=corp"]},
        "removeUserBehavior": "BLOCK",
        "synchronizationInterval": "1800s",
        "allowToCaptureUsers": true,
        "groupAttributeMappings": [{"source": "name", "target": "NAME", "type": "DIRECT"}],
    });
    let operation = service.succeed(service.create(fields.clone()));
    assert_eq!(operation["metadata"]["subjectContainerId"], service.pool);
    assert!(operation["metadata"]["@type"].as_str().unwrap().ends_with(".CreateSynchronizationSettingsMetadata"));
    assert_eq!(operation["response"]["filter"], fields["filter"]);
    assert_eq!(service.poll(&operation).ok()["done"], true);

    let settings = service.read_until(Value::is_object);
    assert_eq!(with(settings.clone(), fields), settings);
    assert_eq!(settings["subjectContainerId"], service.pool);
    settings["createdAt"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
}

#[test]
fn creating_what_exists_is_already_exists() {
    let service = Service::chosen();
    service.given(json!({}));
    assert_eq!(service.code(service.create(json!({}))), 6);
}

#[test]
fn an_update_changes_only_masked_fields() {
    let service = Service::chosen();
    let before = service.given(json!({"synchronizationInterval": "1800s", "removeUserBehavior": "BLOCK"}));
    let body = json!({"synchronizationInterval": "3600s", "removeUserBehavior": "REMOVE"});
    service.succeed(service.update("synchronizationInterval", body));
    let after = service.read_until(|settings| *settings != before);
    assert_eq!(after, with(before, json!({"synchronizationInterval": "3600s"})));
}

#[test]
fn a_masked_field_that_the_body_lacks_is_reset() {
    let service = Service::chosen();
    service.given(json!({"allowToCaptureUsers": true, "allowToCaptureGroups": true}));
    service.succeed(service.update("allowToCaptureUsers", json!({})));
    assert_eq!(service.read_until(|settings| is_unset(&settings["allowToCaptureUsers"]))["allowToCaptureGroups"], true);
}

#[test]
fn an_update_without_a_mask_resets_all_that_the_body_lacks() {
    let service = Service::chosen();
    let before =
        service.given(json!({"filter": {"domain": service.domain, "groups": ["a"]}, "allowToCaptureUsers": true}));
    service.succeed(send(service.settings(Method::PATCH).json(&json!({"filter": {"domain": service.domain}}))));
    let after = service.read_until(|settings| *settings != before);
    assert!(is_unset(&after["allowToCaptureUsers"]) && is_unset(&after["filter"]["groups"]), "{after}");
}

#[test]
fn a_repeated_idempotency_key_returns_the_first_operation() {
    let service = Service::chosen();
    service.given(json!({}));
    let key = uuid::Uuid::new_v4().to_string();
    let body = json!({"updateMask": "allowToCaptureUsers", "allowToCaptureUsers": true});
    let write = || service.succeed(send(service.settings(Method::PATCH).header("Idempotency-Key", &key).json(&body)));
    assert_eq!(write()["id"], write()["id"]);
}

#[test]
fn a_token_reset_keeps_the_settings_and_a_delete_removes_them() {
    let service = Service::chosen();
    let before = service.given(json!({}));
    let reset = service.request(Method::POST, "synchronization-settings:resetReplicationToken");
    let operation = service.succeed(send(reset.json(&json!({"subjectContainerId": service.pool}))));
    assert_eq!(operation["response"]["@type"], "type.googleapis.com/google.protobuf.Empty");
    assert_eq!(service.read(), Some(before));

    service.succeed(send(service.settings(Method::DELETE)));
    service.read_until(Value::is_null);
}

#[test]
fn a_create_past_a_limit_is_invalid_argument() {
    let service = Service::chosen();
    let groups = |groups: Value| json!({"filter": {"domain": service.domain, "groups": groups}});
    let mapping = json!({"source": "mail", "target": "EMAIL", "type": "DIRECT"});
    for (why, fields) in [
        ("no filter", json!({"filter": null})),
        ("no domain", json!({"filter": {"groups": ["a"]}})),
        ("11 groups", groups((0..11).map(|n| format!("g{n}")).collect())),
        ("an empty name", groups(json!([""]))),
        ("254 characters", groups(json!(["я".repeat(254)]))),
        ("a duration in minutes", json!({"synchronizationInterval": "30m"})),
        ("51 mappings", json!({"userAttributeMappings": vec![mapping; 51]})),
        ("a mapping with no target", json!({"userAttributeMappings": [{"source": "mail", "type": "DIRECT"}]})),
        ("half of ldapSettings", json!({"ldapSettings": {"dnAttribute": "entryDN"}})),
    ] {
        assert_eq!(service.code(service.create(fields)), 3, "{why}");
    }
    service.given(groups((0..10).map(|n| format!("{n}{}", "я".repeat(252))).collect()));
}

#[test]
fn an_updated_filter_needs_its_domain() {
    let service = Service::chosen();
    service.given(json!({}));
    assert_eq!(service.code(service.update("filter.groups", json!({"filter": {"groups": ["a"]}}))), 3);
}

#[test]
fn errors_are_flat_and_a_bad_token_is_unauthenticated() {
    let mut service = Service::chosen();
    let token = std::mem::replace(&mut service.token, "t1.made-up".into());
    let reply = send(service.settings(Method::GET));
    service.token = token;
    assert_eq!(reply.error(), (401, 16));
    assert!(reply.body["message"].is_string(), "{reply:?}");
}

#[test]
fn a_signed_key_earns_a_token_unless_its_claims_are_wrong() {
    let mut service = Service::chosen();
    let granted = service.sign_in(&service.key, json!({})).ok();
    let now = jiff::Timestamp::now();
    assert!(granted["expiresAt"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap() > now);
    service.token = granted["iamToken"].as_str().unwrap().into();
    assert_eq!(service.read(), None);

    let now = now.as_second();
    for claims in [json!({"exp": now + 7200}), json!({"iat": now - 3000, "exp": now - 2000}), json!({"aud": "other"})] {
        let status = service.sign_in(&service.key, claims.clone()).status;
        assert!((400..500).contains(&status), "{claims} got {status}");
    }
}

#[test]
fn the_pool_its_domain_and_its_sessions_can_be_read() {
    let service = Service::chosen();
    let pool = service.get(&format!("userpools/{}", service.pool)).ok();
    let has = |list: &Value, name: &str, value: &str| list.as_array().unwrap().iter().any(|item| item[name] == value);
    let pools =
        service.get(&format!("userpools?pageSize=1000&organizationId={}", pool["organizationId"].as_str().unwrap()));
    assert!(has(&pools.ok()["userpools"], "id", &service.pool));

    let domains = format!("userpools/{}/domains", service.pool);
    assert!(has(&service.get(&domains).ok()["domains"], "domain", &service.domain));
    assert_eq!(service.get(&format!("{domains}/{}", service.domain)).ok()["domain"], service.domain);
    assert_eq!(service.get(&format!("{domains}?pageSize=1001")).error(), (400, 3));

    service.get(&format!("synchronization-sessions?subjectContainerId={}", service.pool)).ok();
    assert_eq!(service.get("synchronization-sessions").error(), (400, 3));
}

#[test]
fn supported_attributes_are_listed_by_flavor() {
    let service = Service::chosen();
    for flavor in ["ACTIVE_DIRECTORY", "GENERIC_LDAP"] {
        let reply = service.get(&format!("synchronization-supported-attributes?flavor={flavor}")).ok();
        let targets = reply["userSupportedAttributes"].as_array().unwrap();
        assert!(targets.iter().any(|target| target["targetAttribute"] == "EMAIL"), "{reply}");
    }
    assert_eq!(service.get("synchronization-supported-attributes").error(), (400, 3));
}
