//! Each thing that the vendor leaves undocumented, both ways. Mask paths are in `applying`, sessions in `sessions`.

use std::time::Duration;

use idsync_bed::{Scenario, Value, json};
use idsync_emulator::{Behaviour, Call, DOMAIN, Effect, IntervalRange, When, Writeback};

use crate::corp::{CORP, Corp, basic, basic_with, groups, ldap, mapping, unguarded};

/// A resource's whole life takes the same writes, whatever the switch.
fn lives_with(switch: fn(&mut Behaviour)) {
    let s = Scenario::start();
    s.cloud.configure(switch);
    let settings = json!({
        "filter": {"domain": "Corp.Example", "groups": ["staff", "admins"]},
        "synchronizationInterval": "20m",
        "allowToCaptureUsers": true,
        "allowToCaptureGroups": false,
        "groupAttributeMappings": [mapping("cn", "NAME"), {"target": "DESCRIPTION", "type": "EMPTY"}],
    });
    s.declare(settings, json!({"approval": "Never", "deletionPolicy": "Delete"}));
    s.reaches("InSync");

    s.edit_settings(json!({"filter": {"groups": ["staff", "a"]}, "allowToCaptureUsers": null}));
    s.reaches("InSync");
    assert_eq!(s.live()["filter"]["groups"], json!(["staff", "a"]));
    assert!(s.live()["allowToCaptureUsers"].is_null());

    s.edit_settings(json!({"synchronizationInterval": null}));
    assert!(s.reaches("InSync")["status"]["lastApplied"]["synchronizationInterval"].is_null());
    s.edit_spec(json!({"fullResyncToken": "once"}));
    s.reaches("InSync");
    s.delete(CORP);
    s.wait_gone(CORP);
    assert_eq!(s.live(), Value::Null);
    assert_eq!(
        s.sent(),
        ["create", "allowToCaptureUsers,filter.groups", "synchronizationInterval", "resync", "delete"]
    );
}

macro_rules! lives {
    ($($name:ident: $switch:expr,)*) => {$(
        #[test]
        fn $name() {
            lives_with($switch);
        }
    )*};
}

lives! {
    works_with_every_switch_in_its_first_position: |_| {},
    works_when_an_empty_mask_is_ignored: |b| b.ignores_empty_mask = true,
    works_when_absent_settings_read_as_an_empty_object: |b| b.absent_is_empty = true,
    works_when_the_service_fills_in_defaults: |b| b.fills_defaults = true,
    works_when_a_field_cannot_be_reset: |b| b.ignores_resets = true,
    works_when_lists_are_shuffled: |b| b.shuffles_lists = true,
    works_when_domains_are_folded: |b| b.folds_case = true,
    works_when_an_unmanaged_mapping_is_added: |b| b.adds_default_mapping = true,
    works_when_sources_and_domains_are_checked: |b| (b.checks_sources, b.checks_domain) = (true, true),
    works_when_replies_spell_out_defaults: |b| b.shows_defaults = true,
    works_when_operations_are_done_at_once: |b| b.operation_time = Duration::ZERO,
    works_when_finished_operations_are_forgotten: |b| b.forgets_operations = true,
    works_when_reads_lag: |b| b.read_lag = Duration::from_millis(1500),
    works_when_concurrent_writes_are_aborted: |b| (b.aborts_concurrent_writes, b.operation_time) = (true, Duration::from_secs(1)),
}

/// A change that goes through in one position of a switch and shows `reason` with `words` in the other.
fn depends_on(switch: fn(&mut Behaviour), change: Value, reason: &str, words: &str) {
    let s = Scenario::start();
    s.cloud.set_settings("lenient", basic());
    s.apply(&s.manifest("lenient").pool("lenient").settings(change.clone()).spec(unguarded()));
    s.wait_for("lenient", "InSync");

    s.cloud.configure(switch);
    s.cloud.set_settings(&s.pool, basic());
    s.declare(change, unguarded());
    assert!(s.reaches_saying(reason, &[words]).condition("Stalled").is_some());
    assert_eq!(s.cloud.count(Call::Delete), 0);
}

#[test]
fn a_list_that_is_appended_to_is_not_applied() {
    depends_on(|b| b.appends_lists = true, groups(&["staff"]), "NotApplied", "filter.groups");
}

#[test]
fn a_refused_edge_of_the_interval_is_rejected() {
    let shortest = json!({"synchronizationInterval": "15m"});
    depends_on(|b| b.interval_range = IntervalRange::Exclusive, shortest, "Rejected", "outside 15m-6h");
}

#[test]
fn an_unsupported_source_is_rejected() {
    let change = json!({"userAttributeMappings": [mapping("shoeSize", "EMAIL")]});
    depends_on(|b| b.checks_sources = true, change, "Rejected", "shoeSize");
}

#[test]
fn a_domain_that_the_pool_lacks_is_rejected() {
    depends_on(|b| b.checks_domain = true, json!({"replacementDomain": "x.example"}), "Rejected", "x.example");
}

#[test]
fn a_refused_switch_to_ldap_is_rejected_and_never_forced() {
    depends_on(|b| b.fixes_source_kind = true, json!({"ldapSettings": ldap()}), "Rejected", "cannot be added");
}

#[test]
fn refused_writeback_is_rejected() {
    depends_on(|b| b.writeback = Writeback::Refused, json!({"enablePasswordWriteback": true}), "Rejected", "Preview");
}

#[test]
fn silently_dropped_writeback_is_not_applied() {
    let change = json!({"enablePasswordWriteback": true});
    depends_on(|b| b.writeback = Writeback::Dropped, change, "NotApplied", "enablePasswordWriteback");
}

#[test]
fn duplicates_and_an_interval_out_of_range_are_read() {
    let s = Scenario::start();
    s.cloud.configure(|b| (b.interval_range, b.drops_duplicates) = (IntervalRange::Unchecked, true));
    let filter = json!({"domain": DOMAIN, "groups": ["staff", "admins", "staff"]});
    s.cloud.set_settings(&s.pool, basic_with(json!({"filter": filter, "synchronizationInterval": "240.5s"})));
    s.declare(basic_with(json!({"synchronizationInterval": "15m"})), json!({}));
    s.reaches("InSync");
    assert_eq!(s.sent(), ["synchronizationInterval"]);
}

#[test]
fn a_missing_pool_is_named_whichever_way_the_service_reports_it() {
    let s = Scenario::start();
    s.apply(&s.manifest(CORP).pool("late"));
    s.reaches_saying("PoolNotFound", &["late"]);
    s.cloud.configure(|b| b.hides_missing_pools = true);
    s.reaches_saying("PermissionDenied", &["late"]);
    s.cloud.add_pool("late");
    s.reaches("InSync");
}

#[test]
fn a_lost_reply_repeats_no_work_whether_or_not_the_key_is_honoured() {
    for honoured in [true, false] {
        let s = Scenario::start();
        s.cloud.configure(|b| b.honours_idempotency_key = honoured);
        s.cloud.fault(When::writes().times(2), Effect::LoseReply);
        s.declare(basic(), json!({}));
        s.reaches("InSync");
        s.edit_settings(groups(&["staff", "admins", "a"]));
        s.reaches("InSync");
        assert_eq!(s.cloud.operations(&s.pool).len(), 2, "honoured: {honoured}");
    }
}

#[test]
fn another_jwt_audience_is_a_flag_away() {
    let audience = "https://iam.other.example/iam/v1/tokens";
    let s = Scenario::start();
    s.cloud.configure(|b| b.jwt_audience = Some(audience.into()));
    s.declare(basic(), json!({}));
    s.reaches_saying("Unauthenticated", &["Invalid audience"]);
    s.running().terminate();
    s.operator().args(["--jwt-audience", audience]).start();
    s.reaches("InSync");
}

#[test]
fn a_refused_exchange_is_explained_in_either_form_of_error() {
    for flat in [false, true] {
        let s = Scenario::start();
        s.cloud.configure(|b| b.flat_exchange_errors = flat);
        let annotations = json!({"yandex.cloud/federated-yc-service-account-id": "robot"});
        let metadata = json!({"name": "sync", "namespace": s.namespace, "annotations": annotations});
        s.api.apply(&json!({"apiVersion": "v1", "kind": "ServiceAccount", "metadata": metadata}));
        let account = json!({"name": "sync", "serviceAccountId": "robot"});
        s.declare(basic(), json!({"credentials": {"secretRef": null, "serviceAccountRef": account}}));
        s.reaches_saying("Unauthenticated", &["No such federated credential"]);
    }
}
