//! Kubeconfigs that work with kubectl.

use idsync_bed::{Emulator, Manifest, Run, Scenario, Value, json, proxy::Tunnel};
use idsync_emulator::{Effect, When};

/// `idsync history`, with these put into the kubeconfig's cluster and user.
fn history(s: &Scenario, cluster: Value, user: Value) -> std::process::Command {
    s.apply(&s.manifest("corp"));
    let mut config: Value = std::fs::read_to_string(s.kubeconfig()).unwrap().parse().unwrap();
    for (pointer, patch) in [("/clusters/0/cluster", cluster), ("/users/0/user", user)] {
        let part = config.pointer_mut(pointer).unwrap();
        *part = (*Manifest::from(part.take()).merge(patch)).clone();
    }
    let mut command = s.idsync();
    command.args(["history", "corp"]).env("KUBECONFIG", s.dir.write("kubeconfig", config.to_string()));
    command
}

#[test]
fn a_socks5_proxy_is_used() {
    let (s, tunnel) = (Scenario::prepare(), Tunnel::start());
    history(&s, json!({"proxy-url": tunnel.url().replace("http:", "socks5:")}), json!({})).succeeds();
    assert!(tunnel.was_asked_for(s.cluster.url()));
}

#[test]
fn an_oidc_token_that_has_expired_is_refreshed() {
    // Any TLS server does for the issuer, and any token that the cluster signed for the new one.
    let (s, issuer) = (Scenario::prepare(), Emulator::start_tls());
    let user = s.user("person", &["cluster-admin"]);
    s.eventually("the role is in force", || user.dry_run(&s.manifest("corp")).is_ok());
    let reply = json!({"token_endpoint": issuer.iam_url(), "id_token": s.cluster.token_for(&s.namespace, "person")});
    issuer.fault(When::any(), Effect::raw(200, &reply.to_string()));
    // The middle part is {"exp":1}.
    let config = json!({"id-token": "e30.eyJleHAiOjF9.e30", "refresh-token": "made-up", "client-id": "kubectl", "idp-issuer-url": issuer.iam_url()});
    let mut command =
        history(&s, json!({}), json!({"token": null, "auth-provider": {"name": "oidc", "config": config}}));
    command.env("SSL_CERT_FILE", s.dir.write("issuer.pem", issuer.ca_pem().unwrap())).succeeds();
    assert!(issuer.requests().iter().any(|request| request.body.contains("refresh_token=made-up")));
}
