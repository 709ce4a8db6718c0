//! Installing the chart, and acting as one of the cluster's users.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value, json};

use crate::{Api, Cluster, Emulator, Outcome, Run, Scenario, repo};

/// The namespace of the release `idsync`.
pub const HOME: &str = "idsync-system";

pub fn chart() -> PathBuf {
    repo("deploy/helm/idsync")
}

impl Scenario {
    /// For a cluster with nothing installed. Pod Security warns in the release's namespace.
    pub fn for_chart(cluster: Arc<Cluster>, cloud: Emulator) -> Self {
        let s = Self::prepare_on(cluster, cloud);
        let labels = json!({"pod-security.kubernetes.io/warn": "restricted"});
        s.apply(&json!({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": HOME, "labels": labels}}));
        s
    }

    /// Installs or upgrades the release.
    #[track_caller]
    pub fn install(&self, chart: &Path, values: Value) -> Outcome {
        let mut helm = self.cluster.helm();
        helm.args(["upgrade", "--install", "idsync"]).arg(chart).args(["--namespace", HOME, "--values", "-"]);
        let outcome = helm.outcome_with(values.to_string());
        assert_eq!(outcome.code, Some(0), "{}", outcome.stderr);
        self.eventually("the resource is served", || self.api.dry_run(&self.manifest("probe")).is_ok());
        outcome
    }

    /// A new ServiceAccount, `namespace/name` or of this namespace, that has these ClusterRoles in this namespace.
    pub fn user(&self, name: &str, roles: &[&str]) -> Api {
        let (namespace, name) = self.locate(name);
        self.apply(
            &json!({"apiVersion": "v1", "kind": "ServiceAccount", "metadata": {"name": name, "namespace": namespace}}),
        );
        for role in roles {
            self.apply(&json!({
                "apiVersion": "rbac.authorization.k8s.io/v1",
                "kind": "RoleBinding",
                "metadata": {"name": format!("{name}-{role}"), "namespace": self.namespace},
                "roleRef": {"kind": "ClusterRole", "name": role},
                "subjects": [{"kind": "ServiceAccount", "name": name, "namespace": namespace}],
            }));
        }
        self.cluster.api_as(&self.cluster.token_for(namespace, name))
    }

    /// Waits until the admission policy turns an editor away, and lets an approver through.
    pub fn editor_and_approver(&self) -> (Api, Api) {
        let (editor, approver) =
            (self.user("editor", &["idsync-edit"]), self.user("approver", &["idsync-edit", "idsync-approver"]));
        let unguarded = self.manifest("probe").spec(json!({"approval": "Never"}));
        self.eventually("the policy and the roles are in force", || {
            editor.dry_run(&unguarded).is_err_and(|refusal| refusal.message.contains("needs the verb approve"))
                && approver.dry_run(&unguarded).is_ok()
        });
        (editor, approver)
    }
}
