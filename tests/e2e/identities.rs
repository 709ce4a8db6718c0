//! Identities other than a Secret: a federated ServiceAccount, and the operator's own.

use idsync_bed::{Manifest, Scenario, Value, json};
use idsync_emulator::Call;

use crate::secrets::last_writer;

const FEDERATED: &str = "sa-federated";

fn annotate_service_account(s: &Scenario, yandex_account: Option<&str>) {
    let annotations = yandex_account.map(|id| json!({"yandex.cloud/federated-yc-service-account-id": id}));
    let metadata = json!({"name": "idsync", "namespace": s.namespace, "annotations": annotations});
    s.apply(&json!({"apiVersion": "v1", "kind": "ServiceAccount", "metadata": metadata}));
}

fn federate(s: &Scenario, audience: Option<&str>) {
    s.cloud.federate(FEDERATED, &format!("system:serviceaccount:{}:idsync", s.namespace), audience);
}

fn by_service_account(s: &Scenario, name: &str) -> Manifest {
    let reference = json!({"name": "idsync", "serviceAccountId": FEDERATED});
    s.manifest(name).spec(json!({"credentials": {"secretRef": null, "serviceAccountRef": reference}}))
}

pub fn by_operator_identity(s: &Scenario, name: &str) -> Manifest {
    s.manifest(name).spec(json!({"credentials": Value::Null}))
}

#[test]
fn a_service_account_token_is_exchanged_once_for_all_its_resources() {
    let s = Scenario::prepare();
    s.operator().flag("--workload-identity-audience", "our-federation").start();
    annotate_service_account(&s, Some(FEDERATED));
    federate(&s, Some("our-federation"));
    for name in ["first", "second"] {
        s.cloud.add_pool(name);
        s.apply(&by_service_account(&s, name).pool(name));
        s.wait_for(name, "InSync");
    }
    assert_eq!(last_writer(&s), FEDERATED);
    assert_eq!(s.cloud.count(Call::TokenExchange), 1);
}

#[test]
fn a_service_account_serves_only_the_yandex_account_that_it_is_annotated_with() {
    let s = Scenario::start();
    federate(&s, None);
    for (name, annotation) in [("unannotated", None), ("annotated-otherwise", Some("sa-other"))] {
        annotate_service_account(&s, annotation);
        s.apply(&by_service_account(&s, name));
        let refused = s.wait_for(name, "IdentityNotAllowed");
        assert!(refused.message().contains("federated-yc-service-account-id"), "{}", refused.message());
    }
    assert!(s.cloud.requests().is_empty());
}

#[test]
fn a_missing_service_account_or_federation_heals_when_it_arrives() {
    let s = Scenario::start();
    s.apply(&by_service_account(&s, "corp"));
    s.wait_for("corp", "CredentialsUnavailable");
    annotate_service_account(&s, Some(FEDERATED));
    s.wait_for("corp", "Unauthenticated");
    federate(&s, None);
    s.wait_for("corp", "InSync");
}

#[test]
fn the_operators_key_file_serves_the_listed_namespaces_only() {
    let s = Scenario::prepare();
    let unlisted = s.cluster.new_namespace();
    s.cloud.attach_account(Some("sa-node"));
    s.operator()
        .arg(format!("--namespace={unlisted}"))
        .flag("--key-file", s.dir.write("key.json", s.cloud.authorized_key("sa-operator").to_json()))
        .flag("--operator-identity-namespace", &s.namespace)
        .start();
    s.apply(&by_operator_identity(&s, "corp"));
    s.wait_for("corp", "InSync");
    assert_eq!(last_writer(&s), "sa-operator");
    assert_eq!(s.cloud.count(Call::MetadataToken), 0);

    let outsider = format!("{unlisted}/corp");
    s.cloud.add_pool("other");
    s.apply(&by_operator_identity(&s, &outsider).pool("other"));
    let refused = s.wait_for(&outsider, "IdentityNotAllowed");
    assert!(refused.message().contains("--operator-identity-namespace"), "{}", refused.message());
    assert!(s.cloud.requests().iter().all(|request| request.pool.as_deref() != Some("other")));
}

#[test]
fn a_replaced_key_file_needs_no_restart() {
    let s = Scenario::prepare();
    let old = s.cloud.authorized_key("sa-old");
    let command = s.operator().flag("--key-file", s.dir.write("key.json", old.to_json()));
    command.flag("--operator-identity-namespace", &s.namespace).start();
    s.apply(&by_operator_identity(&s, "corp"));
    s.wait_for("corp", "InSync");

    s.dir.write("key.json", s.cloud.authorized_key("sa-new").to_json());
    s.cloud.revoke_key(&old.id);
    s.cloud.revoke_tokens("sa-old");
    s.edit("corp", json!({"spec": {"settings": {"synchronizationInterval": "1h"}}}));
    s.wait_for("corp", "InSync");
    assert_eq!(last_writer(&s), "sa-new");
}

#[test]
fn the_metadata_service_serves_once_an_account_is_attached() {
    let s = Scenario::prepare();
    s.operator().flag("--operator-identity-namespace", &s.namespace).start();
    s.apply(&by_operator_identity(&s, "corp"));
    s.wait_for("corp", "CredentialsUnavailable");
    s.cloud.attach_account(Some("sa-node"));
    s.wait_for("corp", "InSync");
    assert_eq!(last_writer(&s), "sa-node");
}

#[test]
fn by_default_no_namespace_may_use_the_operators_identity() {
    let s = Scenario::start();
    s.cloud.attach_account(Some("sa-node"));
    s.apply(&by_operator_identity(&s, "corp"));
    assert!(s.wait_for("corp", "IdentityNotAllowed").condition("Stalled").is_some());
    assert!(s.cloud.requests().is_empty());
}
