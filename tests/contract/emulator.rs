//! The emulator's strictness, switches and faults, on which the end-to-end tests depend.

use std::time::Duration;

use idsync_emulator::{
    Access, Behaviour, Call, Effect, Emulator, Fate, IntervalRange, ORGANIZATION, SignedDuration, When, Writeback,
};
use jsonwebtoken::{EncodingKey, Header};
use reqwest::Method;
use serde_json::{Value, json};

use crate::service::{Reply, Service, send, with};

fn with_settings() -> Service {
    let service = Service::emulated(Emulator::start());
    let filter = json!({"domain": service.domain, "groups": ["a"]});
    service.cloud().set_settings(&service.pool, json!({"filter": filter, "removeUserBehavior": "BLOCK"}));
    service
}

fn capture(service: &Service) -> Reply {
    service.update("allowToCaptureUsers", json!({"allowToCaptureUsers": true}))
}

fn captures(service: &Service) -> bool {
    service.read().unwrap()["allowToCaptureUsers"] == true
}

#[test]
fn a_sloppy_update_is_refused() {
    let service = with_settings();
    for (mask, fields) in [
        ("replacementDomain", json!({"replacement_domain": "a"})),
        ("replacement_domain", json!({})),
        ("createdAt", json!({})),
        ("filter.groups.0", json!({})),
        ("filter", json!({})),
        ("removeUserBehavior", json!({"removeUserBehavior": "block"})),
        ("allowToCaptureUsers", json!({"allowToCaptureUsers": "true"})),
        ("synchronizationInterval", json!({"synchronizationInterval": 900})),
        ("synchronizationInterval", json!({"synchronizationInterval": "899.999s"})),
    ] {
        assert_eq!(service.update(mask, fields.clone()).error(), (400, 3), "{mask} {fields}");
    }
}

#[test]
fn each_switch_changes_the_outcome_of_a_write() {
    type Switch = fn(&mut Behaviour);
    let groups = |groups: Value| json!({"filter": {"domain": "corp.example", "groups": groups}});
    let writeback = json!({"enablePasswordWriteback": true});
    let interval = |text| json!({"synchronizationInterval": text});
    let shoe = json!({"userAttributeMappings": [{"source": "shoe", "target": "EMAIL", "type": "DIRECT"}]});
    let cases: [(Switch, &str, Value); 15] = [
        (|b| b.ignores_empty_mask = true, "", groups(json!(["b"]))),
        (|b| b.appends_lists = true, "filter.groups", groups(json!(["b"]))),
        (|b| b.drops_duplicates = true, "filter.groups", groups(json!(["b", "b"]))),
        (|b| b.fills_defaults = true, "removeUserBehavior", json!({})),
        (|b| b.ignores_resets = true, "removeUserBehavior", json!({})),
        (|b| b.shows_defaults = true, "removeUserBehavior", json!({})),
        (|b| b.adds_default_mapping = true, "userAttributeMappings", json!({})),
        (|b| b.checks_sources = true, "userAttributeMappings", shoe),
        (|b| b.folds_case = true, "replacementDomain", json!({"replacementDomain": "A.example"})),
        (|b| b.checks_domain = true, "replacementDomain", json!({"replacementDomain": "a.example"})),
        (|b| b.fixes_source_kind = true, "ldapSettings", json!({"ldapSettings": {"dnAttribute": "dn"}})),
        (|b| b.interval_range = IntervalRange::Exclusive, "synchronizationInterval", interval("900s")),
        (|b| b.interval_range = IntervalRange::Unchecked, "synchronizationInterval", interval("1s")),
        (|b| b.writeback = Writeback::Refused, "enablePasswordWriteback", writeback.clone()),
        (|b| b.writeback = Writeback::Dropped, "enablePasswordWriteback", writeback),
    ];
    for (switch, mask, fields) in cases {
        let outcome = |switch: Switch| {
            let service = with_settings();
            service.cloud().configure(switch);
            service.code(service.update(mask, fields.clone()));
            with(service.read().unwrap(), json!({"createdAt": null}))
        };
        assert_ne!(outcome(switch), outcome(|_| {}), "{mask} {fields}");
    }
}

#[test]
fn reads_can_lag_and_an_operation_can_be_done_at_once() {
    let service = with_settings();
    service.cloud().configure(|b| (b.operation_time, b.read_lag) = (Duration::ZERO, Duration::from_secs(600)));
    assert_eq!(capture(&service).ok()["done"], true);
    assert_eq!(service.cloud().settings(&service.pool).unwrap()["allowToCaptureUsers"], true);
    assert!(!captures(&service));
}

#[test]
fn what_no_operator_may_do_is_a_violation() {
    let service = with_settings();
    service.cloud().fault(When::writes(), Effect::Operation(Fate::Held));
    capture(&service).ok();
    assert_eq!(service.cloud().violations(), [""; 0]);
    service.update("", json!({"filter": {"domain": "a"}})).ok();
    send(service.request(Method::POST, "synchronization-sessions:open"));
    let violations = service.cloud().violations().join("\n");
    for words in ["empty mask", "two Operations", "agent"] {
        assert!(violations.contains(words), "{violations}");
    }
}

#[test]
fn a_fault_hits_only_the_requests_that_it_names() {
    let service = with_settings();
    service.cloud().fault(When::any().pool("other"), Effect::error(13));
    service.cloud().fault(When::writes(), Effect::error(13));
    let fault = service.cloud().fault(When::call(Call::Get).skip(1).times(2), Effect::error(14));
    assert_eq!([(); 4].map(|()| send(service.settings(Method::GET)).status), [200, 503, 503, 200]);
    assert_eq!((fault.hits(), service.cloud().count(Call::Get)), (2, 4));
}

#[test]
fn an_operation_meets_its_scripted_fate() {
    let (code, message) = (13, String::from("broken"));
    // Whether polling finds it, it is done, it has an error, and its work shows.
    for (fate, expected) in [
        (Fate::Fails { code, message: message.clone() }, [true, true, true, false]),
        (Fate::RollsBack { code, message }, [true, false, true, false]),
        (Fate::Vanishes, [false, false, false, true]),
        (Fate::NeverEnds, [true, false, false, true]),
        (Fate::Held, [true, false, false, false]),
    ] {
        let service = with_settings();
        service.cloud().configure(|b| b.operation_time = Duration::ZERO);
        service.cloud().fault(When::writes(), Effect::Operation(fate.clone()));
        let Reply { status, body } = service.poll(&capture(&service).ok());
        let seen = [status == 200, body["done"] == true, body["error"].is_object(), captures(&service)];
        assert_eq!(seen, expected, "{fate:?}");
    }
}

#[test]
fn a_gate_holds_a_write_before_or_after_its_work() {
    for (gate, operations) in [(Effect::HoldBefore, 0), (Effect::HoldAfter, 1)] {
        let service = with_settings();
        let fault = service.cloud().fault(When::writes(), gate);
        let request = service.settings(Method::DELETE);
        let client = std::thread::spawn(|| send(request));
        fault.wait();
        assert_eq!(service.cloud().operations(&service.pool).len(), operations);
        assert_eq!(service.cloud().writes()[0].status, None);
        fault.clear();
        service.succeed(client.join().unwrap());
    }
}

#[test]
fn a_lost_reply_does_its_work_and_a_dropped_field_does_not() {
    let service = with_settings();
    service.cloud().fault(When::call(Call::Update), Effect::DropFields(vec!["allowToCaptureUsers".into()]));
    service.succeed(capture(&service));
    assert!(!captures(&service));

    service.cloud().fault(When::call(Call::Delete), Effect::LoseReply);
    assert!(service.settings(Method::DELETE).send().is_err());
    service.read_until(Value::is_null);
}

#[test]
fn a_wrong_revoked_or_untimely_key_earns_no_token() {
    let service = Service::emulated(Emulator::start_tls());
    let key = service.cloud().authorized_key("other");
    let status = |file: String| service.sign_in(&file.parse().unwrap(), json!({})).status;
    assert_eq!(status(key.to_json()), 200);
    assert_eq!(status(key.with_other_private_key().to_json()), 401);
    service.cloud().revoke_key(&key.id);
    assert_eq!(status(key.to_json()), 401);
    service.cloud().configure(|b| b.clock_offset = SignedDuration::from_mins(-10));
    assert_eq!(status(service.key.to_string()), 401);
}

#[test]
fn a_token_is_limited_by_its_access_and_its_lifetime() {
    let mut service = with_settings();
    service.token = service.sign_in(&service.key, json!({})).ok()["iamToken"].as_str().unwrap().into();
    service.cloud().restrict("tester", &[(&service.pool, Access::Read)]);
    assert!(!captures(&service));
    assert_eq!(capture(&service).error(), (403, 7));
    assert_eq!(service.get("synchronization-settings/other").error(), (403, 7));
    service.cloud().configure(|b| b.clock_offset = SignedDuration::from_hours(13));
    assert_eq!(capture(&service).error(), (401, 16));
}

#[test]
fn the_exchange_and_the_metadata_service_give_tokens_once_set_up() {
    let mut service = with_settings();
    let claims = json!({"sub": "system:serviceaccount:a:b", "aud": ["cloud"], "exp": i32::MAX});
    let form = json!({
        "grant_type": "urn:ietf:params:oauth:grant-type:token-exchange",
        "requested_token_type": "urn:ietf:params:oauth:token-type:access_token",
        "subject_token_type": "urn:ietf:params:oauth:token-type:id_token",
        "subject_token": jsonwebtoken::encode(&Header::default(), &claims, &EncodingKey::from_secret(&[0; 32]).unwrap()).unwrap(),
        "audience": "robot",
    });
    let exchange = || send(service.http.post(format!("{}/oauth/token", service.iam)).form(&form));
    let url = format!("{}/computeMetadata/v1/instance/service-accounts/default/token", service.cloud().metadata_url());
    let metadata = || send(service.http.get(&url).header("Metadata-Flavor", "Google"));
    assert_eq!(exchange().body["error"], "invalid_grant");
    assert_eq!(metadata().status, 404);

    service.cloud().federate("robot", "system:serviceaccount:a:b", Some("cloud"));
    service.cloud().attach_account(Some("robot"));
    for granted in [exchange().ok(), metadata().ok()] {
        service.token = granted["access_token"].as_str().unwrap().into();
        assert!(service.read().is_some());
        assert_eq!(service.cloud().requests().pop().unwrap().account.unwrap(), "robot");
    }
}

#[test]
fn pages_cover_a_list_once() {
    let service = with_settings();
    (1..250).for_each(|n| service.cloud().add_pool(&format!("pool-{n}")));
    let (mut token, mut sizes) = (Some(String::new()), Vec::new());
    while let Some(next) = token {
        let query = [("organizationId", ORGANIZATION), ("pageToken", &next)];
        let page = send(service.request(Method::GET, "userpools").query(&query)).ok();
        sizes.push(page["userpools"].as_array().unwrap().len());
        token = page["nextPageToken"].as_str().map(Into::into);
    }
    assert_eq!(sizes, [100, 100, 50]);
}

#[test]
fn the_vendors_own_types_parse_the_replies() {
    let service = Service::emulated(Emulator::start());
    service.cloud().configure(|b| b.shows_defaults = true);
    let mappings = |target| json!([{"target": target, "type": "EMPTY"}]);
    let fields = json!({"userAttributeMappings": mappings("EMAIL"), "groupAttributeMappings": mappings("NAME")});
    for (kind, reply) in [
        ("status", send(service.settings(Method::GET)).body),
        ("operation", service.succeed(service.create(fields))),
        ("settings", service.read().unwrap()),
        ("operation", service.succeed(capture(&service))),
        ("operation", service.succeed(send(service.settings(Method::DELETE)))),
        ("userpools", service.get(&format!("userpools?organizationId={ORGANIZATION}")).ok()),
        ("domains", service.get(&format!("userpools/{}/domains", service.pool)).ok()),
        ("attributes", service.get("synchronization-supported-attributes?flavor=GENERIC_LDAP").ok()),
    ] {
        assert_eq!(idsync_bed::vendor_parses(kind, &reply), Ok(()), "{reply}");
    }
}
