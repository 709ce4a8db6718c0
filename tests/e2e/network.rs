//! The way to the cloud: private CAs, proxies, redirects and plain http.

use idsync_bed::proxy::Tunnel;
use idsync_bed::{Cluster, OperatorCommand, Scenario, wait_some};
use idsync_emulator::{Call, Effect, Emulator, When};

use crate::identities::by_operator_identity;

fn over_tls() -> Scenario {
    Scenario::prepare_on(Cluster::shared(), Emulator::start_tls())
}

fn ca_file(s: &Scenario) -> std::path::PathBuf {
    s.dir.write("ca.pem", s.cloud.ca_pem().expect("the emulator speaks TLS"))
}

fn trusting_operator(s: &Scenario) -> OperatorCommand {
    s.operator().flag("--ca-file", ca_file(s))
}

#[track_caller]
fn assert_reaches_the_cloud(s: &Scenario) {
    s.apply(&s.manifest("corp"));
    s.wait_for("corp", "InSync");
}

#[test]
fn a_private_ca_is_refused_until_it_is_given() {
    let s = over_tls();
    let distrusting = s.operator().start();
    s.apply(&s.manifest("corp"));
    let refused = s.wait_for("corp", "CloudUnavailable");
    assert!(refused.message().contains("certificate"), "{}", refused.message());
    assert!(s.cloud.requests().is_empty());

    distrusting.kill();
    trusting_operator(&s).start();
    s.wait_for("corp", "InSync");
}

#[test]
fn the_systems_roots_are_trusted() {
    let s = over_tls();
    s.operator().env("SSL_CERT_FILE", ca_file(&s)).start();
    assert_reaches_the_cloud(&s);
}

#[test]
fn https_proxy_carries_every_call_to_the_cloud() {
    let (s, tunnel) = (over_tls(), Tunnel::start());
    trusting_operator(&s).env("HTTPS_PROXY", tunnel.url()).start();
    assert_reaches_the_cloud(&s);
    for url in [s.cloud.iam_url(), s.cloud.api_url(), s.cloud.operation_url()] {
        assert!(tunnel.was_asked_for(&url), "{url} was reached directly");
    }
}

#[test]
fn no_proxy_exempts_the_cloud_and_the_api_server() {
    let (s, tunnel) = (over_tls(), Tunnel::start());
    trusting_operator(&s).env("HTTPS_PROXY", tunnel.url()).env("NO_PROXY", "corp.example,127.0.0.1").start();
    assert_reaches_the_cloud(&s);
    assert!(!tunnel.was_asked_for(&s.cloud.api_url()) && !tunnel.was_asked_for(s.cluster.url()));
}

#[test]
fn the_metadata_service_is_never_asked_through_a_proxy() {
    let (s, tunnel) = (over_tls(), Tunnel::start());
    s.cloud.attach_account(Some("sa-node"));
    let command = trusting_operator(&s).flag("--operator-identity-namespace", &s.namespace);
    command.env("HTTP_PROXY", tunnel.url()).env("HTTPS_PROXY", tunnel.url()).start();
    s.apply(&by_operator_identity(&s, "corp"));
    s.wait_for("corp", "InSync");
    assert!(!tunnel.was_asked_for(&s.cloud.metadata_url()));
}

#[test]
fn a_redirect_is_not_followed() {
    for call in [Call::IamToken, Call::Get, Call::Create] {
        let (s, elsewhere) = (Scenario::start(), Emulator::start());
        let redirect = s.cloud.fault(When::call(call), Effect::redirect(&elsewhere.api_url()));
        s.apply(&s.manifest("corp"));
        redirect.wait();
        s.wait_until("corp", "a failure", |resource| !["", "Applying", "InSync"].contains(&resource.reason()));
        assert!(elsewhere.requests().is_empty(), "{call:?} followed the redirect");
    }
}

#[test]
fn plain_http_beyond_loopback_is_refused_unless_allowed() {
    let s = Scenario::prepare();
    // Not a loopback address, yet it leads to this test's own emulator.
    let disguised = |url: String| url.replace("127.0.0.1", "0.0.0.0");
    for (flag, url) in [
        ("--api-endpoint", s.cloud.api_url()),
        ("--operation-endpoint", s.cloud.operation_url()),
        ("--iam-endpoint", s.cloud.iam_url()),
        ("--token-exchange-endpoint", s.cloud.iam_url()),
    ] {
        let operator = s.operator().flag(flag, disguised(url)).spawn();
        assert!(!wait_some("the operator refuses to start", || operator.exit_status()).success());
        assert!(operator.logs().contains("--allow-http"), "{}", operator.logs());
    }
    s.operator().flag("--api-endpoint", disguised(s.cloud.api_url())).arg("--allow-http").start();
    assert_reaches_the_cloud(&s);
}
