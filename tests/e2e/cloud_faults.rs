//! A cloud that refuses, stalls, floods or ignores.

use std::time::Duration;

use idsync_bed::{Scenario, Value, json};
use idsync_emulator::{Call, Effect, Emulator, When};

use crate::corp::{CORP, Corp, NOTHING, basic, groups, mapping};

const HTML: &str = "<html><body><h1>Not here</h1></body></html>";

fn is_not_applied_and_rarely_retried(s: &Scenario, change: Value, field: &str) {
    s.adopt(json!({"approval": "Never"}));
    s.edit_settings(change);
    assert!(s.reaches_saying("NotApplied", &[field]).condition("Stalled").is_some());
    let rest_of_the_minute = Duration::from_secs(60).saturating_sub(s.cloud.writes()[0].at.elapsed());
    s.holds(rest_of_the_minute, "at most 3 writes", || s.cloud.count(Call::Update) <= 3);
    assert!(!s.get(CORP).is_ready());
}

#[test]
fn a_dropped_field_is_not_applied_with_at_most_three_writes_a_minute() {
    let s = Scenario::start();
    s.cloud.fault(When::call(Call::Update), Effect::DropFields(vec!["filter.groups".into()]));
    let change = json!({"filter": {"groups": ["staff", "admins", "a"]}, "synchronizationInterval": "20m"});
    is_not_applied_and_rarely_retried(&s, change, "filter.groups");
    assert!(!s.reaches("NotApplied").message().contains("synchronizationInterval"));
}

#[test]
fn a_mapping_that_the_cloud_adds_is_not_applied_with_at_most_three_writes_a_minute() {
    let s = Scenario::start();
    s.cloud.configure(|b| b.adds_default_mapping = true);
    let change = json!({"userAttributeMappings": [mapping("mail", "EMAIL")]});
    is_not_applied_and_rarely_retried(&s, change, "userAttributeMappings");
}

fn is_never_taken_for_absence(failure: Effect, reason: &str) {
    let s = Scenario::start();
    let before = s.adopt(json!({"deletionPolicy": "Delete"}));
    let fault = s.cloud.fault(When::any().pool(&s.pool), failure);
    assert_eq!(s.reaches(reason)["status"]["lastApplied"], before["status"]["lastApplied"]);

    s.delete(CORP);
    let hits = fault.hits();
    s.eventually("the deletion is tried again", || fault.hits() >= hits + 2);
    let stuck = s.get(CORP);
    assert_eq!(stuck["metadata"]["finalizers"], json!(["idsync.dev/delete-settings"]));
    assert_eq!(stuck["status"]["lastApplied"], before["status"]["lastApplied"]);

    fault.clear();
    s.wait_gone(CORP);
    assert_eq!((s.live(), s.cloud.count(Call::Create)), (Value::Null, 0));
}

#[test]
fn a_403_is_never_taken_for_absence() {
    is_never_taken_for_absence(Effect::error(7), "PermissionDenied");
}

#[test]
fn a_500_is_never_taken_for_absence() {
    is_never_taken_for_absence(Effect::error(13), "CloudUnavailable");
}

#[test]
fn the_html_404_of_a_proxy_is_never_taken_for_absence() {
    is_never_taken_for_absence(Effect::raw(404, HTML).header("content-type", "text/html"), "CloudUnavailable");
}

#[test]
fn the_json_404_or_html_200_of_a_proxy_creates_nothing() {
    for reply in [Effect::raw(404, r#"{"message": "no route"}"#), Effect::raw(200, HTML), Effect::raw(200, "")] {
        let s = Scenario::start();
        s.cloud.fault(When::call(Call::Get), reply);
        s.declare(basic(), json!({}));
        s.reaches("CloudUnavailable");
        assert_eq!(s.sent(), NOTHING);
    }
}

/// Throttles one call, and edits the spec during the wait.
fn obeys_retry_after(call: Call) {
    let s = Scenario::start();
    s.adopt(json!({}));
    let fault = s.cloud.fault(When::call(call).times(1), Effect::error(8).header("retry-after", "30"));
    s.edit_settings(groups(&["staff", "admins", "a"]));
    fault.wait();
    s.edit_settings(groups(&["staff", "admins", "a", "b"]));
    s.reaches("InSync");

    let requests = s.cloud.requests();
    let mut since = requests.iter().skip_while(|request| request.status != Some(429));
    let refused = since.next().unwrap();
    let next = since.find(|request| request.call != Call::ListSessions).unwrap();
    assert!(next.at - refused.at >= Duration::from_secs(30), "{next:?} came after {:?}", next.at - refused.at);
}

#[test]
fn retry_after_on_a_write_is_obeyed() {
    obeys_retry_after(Call::Update);
}

#[test]
fn retry_after_on_a_read_is_obeyed() {
    obeys_retry_after(Call::Get);
}

#[test]
fn retry_after_on_a_poll_is_obeyed() {
    obeys_retry_after(Call::GetOperation);
}

#[test]
fn errors_with_ever_new_request_ids_keep_to_the_backoff() {
    let s = Scenario::start();
    s.cloud.fault(When::call(Call::Get), Effect::error(13));
    s.declare(basic(), json!({"driftCheckInterval": "5m"}));
    let first = s.reaches_saying("CloudUnavailable", &["req"]);
    // Doubling from a second gives 5 tries in this time; jitter may add some.
    s.holds(Duration::from_secs(20), "few tries", || s.cloud.count(Call::Get) <= 8);
    assert!(s.cloud.count(Call::Get) >= 2);
    assert!(s.versions_since(&first).len() <= s.cloud.count(Call::Get));
}

fn heals_without_an_edit(failure: Effect, reason: &str) {
    let s = Scenario::start();
    s.adopt(json!({}));
    let fault = s.cloud.fault(When::writes(), failure);
    s.edit_settings(groups(&["staff", "admins", "a"]));
    s.reaches(reason);
    fault.clear();
    s.reaches("InSync");
    assert_eq!(s.live()["filter"]["groups"], json!(["staff", "admins", "a"]));
}

#[test]
fn a_passing_400_heals_without_an_edit() {
    heals_without_an_edit(Effect::error(3), "Rejected");
}

#[test]
fn a_passing_403_heals_without_an_edit() {
    heals_without_an_edit(Effect::error(7), "PermissionDenied");
}

#[test]
fn a_passing_405_heals_without_an_edit() {
    heals_without_an_edit(Effect::raw(405, HTML), "Rejected");
}

#[test]
fn twenty_refused_resources_and_one_unanswered_request_hold_up_no_other() {
    let s = Scenario::prepare();
    // The request outlasts the test, so the last resource cannot be served by waiting for it.
    s.operator().args(["--concurrency=4", "--request-timeout=10m"]).start();
    let declare = |name: &str, when: When, effect| {
        s.cloud.add_pool(name);
        let fault = s.cloud.fault(when.pool(name), effect);
        s.apply(&s.manifest(name).pool(name));
        fault
    };
    declare("unanswered", When::call(Call::Get), Effect::Hang).wait();
    let refused: Vec<_> = (0..20).map(|n| format!("refused-{n}")).collect();
    for name in &refused {
        declare(name, When::writes(), Effect::error(3));
    }
    for name in &refused {
        s.wait_for(name, "Rejected");
    }
    s.declare(basic(), json!({}));
    s.reaches("InSync");
    s.cloud.edit_settings(&s.pool, json!({"removeUserBehavior": "REMOVE"}));
    s.eventually("its drift is corrected too", || s.live() == basic());
}

#[test]
fn an_unanswered_request_times_out_and_is_tried_again() {
    let s = Scenario::prepare();
    s.operator().arg("--request-timeout=2s").start();
    s.cloud.fault(When::writes().times(1), Effect::Hang);
    s.declare(basic(), json!({}));
    s.reaches("InSync");
    let writes = s.cloud.writes();
    assert_eq!(writes[0].header("idempotency-key"), writes[1].header("idempotency-key"));
}

#[test]
fn a_huge_error_text_is_cut_on_a_character_boundary() {
    // One of the two puts a character across any limit in bytes.
    for start in ["", "x"] {
        let s = Scenario::start();
        s.cloud.fault(When::writes(), Effect::error_saying(3, &format!("{start}{}", "ж".repeat(51_200))));
        s.declare(basic(), json!({}));
        let rejected = s.reaches_saying("Rejected", &["жжж"]);
        assert!(rejected.message().matches('ж').count() <= 512);
        assert!(rejected["status"].to_string().len() < 8 << 10);
        assert!(s.await_event("Rejected").contains("жжж"));
        assert!(s.running().is_running());
    }
}

#[test]
fn an_endless_reply_is_refused_at_the_limit() {
    let s = Scenario::start();
    let fault = s.cloud.fault(When::call(Call::Get), Effect::EndlessBody);
    s.declare(basic(), json!({}));
    s.reaches_saying("CloudUnavailable", &["4 MiB"]);
    fault.clear();
    s.reaches("InSync");
}

#[test]
fn a_redirect_is_not_followed() {
    let (s, elsewhere) = (Scenario::start(), Emulator::start());
    s.cloud.fault(When::call(Call::Get), Effect::redirect(&elsewhere.api_url()));
    s.declare(basic(), json!({}));
    s.reaches("CloudUnavailable");
    assert!(elsewhere.requests().is_empty());
}
