//! Credentials from a Secret: the forms they come in, their tokens, and that nothing of them shows.

use std::time::Duration;

use idsync_bed::proxy::Proxy;
use idsync_bed::{Scenario, Value, json};
use idsync_emulator::{Call, Effect, SignedDuration, When};

use crate::ownership::{claimant, start_with_neighbour};

/// Applies a resource with a pool and a Secret of its own, all three called `name`.
fn apply_with_secret(s: &Scenario, name: &str, text: &str) {
    let short_name = name.rsplit('/').next().unwrap();
    s.cloud.add_pool(short_name);
    s.secret(name, "key", text);
    s.apply(&s.manifest(name).pool(short_name).spec(json!({"credentials": {"secretRef": {"name": short_name}}})));
}

fn set_interval(s: &Scenario, interval: &str) {
    s.apply(&claimant(s, "corp", interval));
    s.wait_for("corp", "InSync");
}

pub fn last_writer(s: &Scenario) -> String {
    s.cloud.writes().pop().and_then(|write| write.account).expect("someone has written")
}

#[test]
fn a_secret_that_arrives_late_is_in_use_within_15_seconds() {
    let s = Scenario::start();
    s.apply(&s.manifest("corp").spec(json!({"credentials": {"secretRef": {"name": "late"}}})));
    let waiting = s.wait_for("corp", "CredentialsUnavailable");
    assert!(waiting.message().contains("late"), "{}", waiting.message());
    // Long enough that a backoff which only doubled would miss the deadline.
    s.holds(Duration::from_secs(33), "it waits", || s.cloud.requests().is_empty());

    s.secret("late", "key", &s.key);
    s.eventually_within(Duration::from_secs(15), "the Secret is in use", || s.cloud.count(Call::Get) > 0);
    s.wait_for("corp", "InSync");
}

#[test]
fn a_rotated_secret_is_in_use_at_once_when_the_old_one_is_refused() {
    let s = Scenario::start();
    set_interval(&s, "1h");
    s.secret("yandex", "authorized-key.json", &s.cloud.authorized_key("sa-2").to_json());
    s.cloud.revoke_tokens(Scenario::ACCOUNT);
    set_interval(&s, "2h");
    assert_eq!(last_writer(&s), "sa-2");
}

#[test]
fn a_changed_and_a_deleted_secret_are_noticed_within_a_minute() {
    let s = Scenario::prepare();
    s.operator().flag("--drift-interval", "5s").start();
    for name in ["changed", "deleted"] {
        apply_with_secret(&s, name, &s.key);
        s.wait_for(name, "InSync");
    }
    s.secret("changed", "key", &s.cloud.token("sa-2"));
    s.api.delete(&format!("/api/v1/namespaces/{}/secrets/deleted", s.namespace));

    s.eventually_within(Duration::from_secs(70), "the first check after a minute sees both", || {
        s.cloud.calls(Call::Get).iter().any(|read| read.account.as_deref() == Some("sa-2"))
            && s.get("deleted").reason() == "CredentialsUnavailable"
    });
}

#[test]
fn a_token_is_renewed_before_it_expires() {
    let lifetime = Duration::from_secs(12);
    let s = Scenario::start();
    s.cloud.configure(|cloud| cloud.token_lifetime = lifetime);
    set_interval(&s, "1h");
    std::thread::sleep(lifetime);
    set_interval(&s, "2h");
    assert!(s.cloud.count(Call::IamToken) > 1);
    assert!(s.cloud.requests().iter().all(|request| request.status != Some(401)), "an expired token was sent");
}

#[test]
fn a_revoked_token_is_replaced_without_a_warning() {
    let s = Scenario::start();
    set_interval(&s, "1h");
    s.cloud.revoke_tokens(Scenario::ACCOUNT);
    set_interval(&s, "2h");
    assert_eq!(s.cloud.count(Call::IamToken), 2);
    assert!(s.events("corp").iter().all(|event| event["type"] == "Normal"));
}

#[test]
fn a_clock_that_is_30_seconds_off_works() {
    let s = Scenario::start();
    for (name, seconds) in [("behind", -30), ("ahead", 30)] {
        s.cloud.configure(|cloud| cloud.clock_offset = SignedDuration::from_secs(seconds));
        apply_with_secret(&s, name, &s.cloud.authorized_key(name).to_json());
        s.wait_for(name, "InSync");
    }
    assert!(s.cloud.calls(Call::IamToken).iter().all(|request| request.status == Some(200)));
}

#[test]
fn a_clock_that_is_10_minutes_off_is_named() {
    for minutes in [-10, 10] {
        let s = Scenario::start();
        s.cloud.configure(|cloud| cloud.clock_offset = SignedDuration::from_mins(minutes));
        s.apply(&s.manifest("corp"));
        let refused = s.wait_for("corp", "Unauthenticated");
        assert!(refused.message().contains("clock"), "{}", refused.message());

        s.cloud.configure(|cloud| cloud.clock_offset = SignedDuration::ZERO);
        s.wait_for("corp", "InSync");
    }
}

#[test]
fn a_renewal_that_hangs_holds_up_no_resource_while_the_old_token_lasts() {
    let s = Scenario::prepare();
    s.cloud.configure(|cloud| cloud.token_lifetime = Duration::from_secs(40));
    s.operator().args(["--drift-interval=5s", "--request-timeout=10m"]).start();
    set_interval(&s, "1h");
    let renewal = s.cloud.fault(When::call(Call::IamToken), Effect::Hang);
    renewal.wait();
    s.cloud.add_pool("other");
    s.apply(&s.manifest("other").pool("other"));
    s.wait_for("other", "InSync");
}

#[test]
fn keys_and_tokens_work_as_editors_and_shells_leave_them() {
    let s = Scenario::start();
    // A key of its own each, so that no variant can pass on another's token.
    let key = |edit: fn(&str) -> String| {
        let mut key: Value = serde_json::from_str(&s.cloud.authorized_key(Scenario::ACCOUNT).to_json()).unwrap();
        key["private_key"] = edit(key["private_key"].as_str().unwrap()).into();
        format!("{key:#}\n")
    };
    let variants = [
        ("with-warning", key(str::to_owned)),
        ("without-warning", key(|pem| pem[pem.find("-----BEGIN").unwrap()..].to_owned())),
        ("bom", format!("\u{feff}{}", key(str::to_owned))),
        ("crlf", key(|pem| pem.replace('\n', "\r\n")).replace('\n', "\r\n")),
        ("token-lf", s.cloud.token(Scenario::ACCOUNT) + "\n"),
        ("token-bom-crlf", format!("\u{feff}{}\r\n", s.cloud.token(Scenario::ACCOUNT))),
    ];
    for (name, text) in &variants {
        apply_with_secret(&s, name, text);
    }
    for (name, _) in &variants {
        s.wait_for(name, "InSync");
    }
    assert_eq!(s.cloud.count(Call::IamToken), 4);
}

#[test]
fn a_wrong_kind_of_key_is_named_and_no_secret_shows_at_the_most_verbose_level() {
    const MARKER: &str = "MARKERmarkerMARKER";
    let s = Scenario::prepare();
    let operator = s.operator().flag("--log-level", "trace").start();
    let key_with = |private_key| json!({"id": "k", "service_account_id": "sa-1", "private_key": private_key});
    let wrong = [
        ("static-json", json!({"access_key": {"key_id": "YCAJEexample"}, "secret": MARKER}).to_string()),
        ("static-ini", format!("[default]\naws_access_key_id = YCAJEexample\naws_secret_access_key = {MARKER}\n")),
        ("cut-short", format!(r#"{{"id": "k", "service_account_id": "sa-1", "private_key": "{MARKER}"#)),
        ("not-pem", key_with(json!(MARKER)).to_string()),
        ("wrong-type", key_with(json!([MARKER])).to_string()),
        ("bad-pem", key_with(json!(pem(MARKER))).to_string()),
        ("bare-pem", pem(MARKER)),
    ];
    s.apply(&s.manifest("corp"));
    s.wait_for("corp", "InSync");
    let mut shown = String::new();
    for (name, text) in &wrong {
        apply_with_secret(&s, name, text);
        let resource = s.wait_for(name, "CredentialsUnavailable");
        assert!(resource.message().contains("authorized key"), "{name}: {}", resource.message());
        s.eventually("a warning", || !s.events(name).is_empty());
        shown += &format!("{} {:?}", resource["status"], s.events(name));
    }
    shown += &format!("{} {} {}", s.get("corp")["status"], operator.metrics(), operator.logs());

    let stored = s.api.list(&format!("/api/v1/namespaces/{}/secrets", s.namespace));
    let encoded = stored.iter().flat_map(|secret| secret["data"].as_object().unwrap().values());
    let mut secrets: Vec<String> = encoded.map(|value| value.as_str().unwrap().to_owned()).collect();
    let sent = |call| s.cloud.calls(call).remove(0);
    secrets.extend([
        MARKER.to_owned(),
        s.key.split("PRIVATE KEY-----\\n").nth(1).unwrap()[..60].to_owned(),
        sent(Call::IamToken).json()["jwt"].as_str().unwrap().to_owned(),
        sent(Call::Get).header("authorization").unwrap().replace("Bearer ", ""),
        s.cluster.admin_token().to_owned(),
    ]);
    for secret in secrets {
        assert!(!shown.contains(&secret), "this was shown: {secret}");
    }
    assert!(s.cloud.requests().iter().all(|request| !format!("{request:?}").contains(MARKER)));
}

fn pem(body: &str) -> String {
    format!("-----BEGIN PRIVATE KEY-----\n{body}\n-----END PRIVATE KEY-----\n")
}

#[test]
fn another_namespaces_key_id_with_a_different_private_key_gets_no_token() {
    let s = Scenario::prepare();
    let neighbour = start_with_neighbour(&s);
    let key = s.cloud.authorized_key(Scenario::ACCOUNT);
    apply_with_secret(&s, "genuine", &key.to_json());
    s.wait_for("genuine", "InSync");

    let forged = format!("{neighbour}/forged");
    apply_with_secret(&s, &forged, &key.with_other_private_key().to_json());
    s.wait_for(&forged, "Unauthenticated");
    assert!(s.cloud.requests().iter().all(|request| request.pool.as_deref() != Some("forged")));
}

#[test]
fn none_of_2000_unrelated_secrets_is_ever_fetched() {
    let s = Scenario::prepare();
    let path = format!("/api/v1/namespaces/{}/secrets", s.namespace);
    let data = json!({"release": "AAAA".repeat(4096)});
    std::thread::scope(|scope| {
        for worker in 0..4 {
            let (s, path, data) = (&s, &path, &data);
            scope.spawn(move || {
                for index in 0..500 {
                    s.api.create(path, &json!({"metadata": {"name": format!("other-{worker}-{index}")}, "data": data}));
                }
            });
        }
    });
    let proxy = Proxy::before_api_server(&s.cluster);
    s.operator_behind(&proxy).start();
    set_interval(&s, "1h");
    set_interval(&s, "2h");

    let requests = proxy.seen(|request| request.path.contains("/secrets"));
    assert!(!requests.is_empty());
    for request in requests {
        assert_eq!(request.path.trim_end_matches('?'), format!("{path}/yandex"));
    }
}
