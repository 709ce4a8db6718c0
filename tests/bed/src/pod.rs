//! Running a Deployment's pod as a local process, since the test cluster has no kubelet.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::{OperatorCommand, Scenario, eventually};

impl Scenario {
    /// The operator with an installed Deployment's own arguments, environment, volumes and ServiceAccount.
    ///
    /// Only the listening address differs, and the endpoints that the Deployment leaves unset: they go to the emulator.
    #[track_caller]
    pub fn operator_of(&self, namespace: &str, deployment: &str) -> OperatorCommand {
        let deployment = self.api.get(&format!("/apis/apps/v1/namespaces/{namespace}/deployments/{deployment}"));
        let pod = &deployment["spec"]["template"]["spec"];
        let container = &pod["containers"][0];
        let account = text(&pod["serviceAccountName"]);
        self.wait_for_rights(namespace, account);
        let token = self.cluster.token_for(namespace, account);
        let kubeconfig = self.cluster.kubeconfig_for(self.cluster.url(), &token, namespace);
        let mut command = self.operator().without("--namespace").kubeconfig(kubeconfig);

        let mut args: Vec<String> = items(&container["args"]).map(|arg| text(arg).to_owned()).collect();
        assert_eq!(args.remove(0), "run");
        for mount in items(&container["volumeMounts"]) {
            let volume = items(&pod["volumes"]).find(|volume| volume["name"] == mount["name"]).expect("the volume");
            let folder = self.project(namespace, volume);
            args = args.iter().map(|arg| arg.replace(text(&mount["mountPath"]), &folder)).collect();
        }
        for (flag, _) in args.iter().filter_map(|arg| arg.split_once('=')) {
            command = command.without(flag);
        }
        for variable in items(&container["env"]) {
            let value = text(&variable["value"]).replace("$(KUBERNETES_SERVICE_HOST)", "127.0.0.1");
            command = command.env(text(&variable["name"]), value);
        }
        command.args(args)
    }

    /// Whether RBAC lets a ServiceAccount do what `attributes` (of a SubjectAccessReview) describe.
    pub fn may(&self, namespace: &str, account: &str, attributes: Value) -> bool {
        let spec =
            json!({"user": format!("system:serviceaccount:{namespace}:{account}"), "resourceAttributes": attributes});
        let review = self.api.create("/apis/authorization.k8s.io/v1/subjectaccessreviews", &json!({"spec": spec}));
        review["status"]["allowed"] == true
    }

    /// The authorizer learns of new roles a moment after they are stored.
    fn wait_for_rights(&self, namespace: &str, account: &str) {
        let secrets = json!({"namespace": self.namespace, "verb": "get", "resource": "secrets"});
        let leases =
            json!({"namespace": namespace, "verb": "create", "group": "coordination.k8s.io", "resource": "leases"});
        eventually("the operator has its roles", || {
            self.may(namespace, account, secrets.clone()) && self.may(namespace, account, leases.clone())
        });
    }

    /// Writes a Secret's or a ConfigMap's volume to a folder, and returns its path.
    fn project(&self, namespace: &str, volume: &Value) -> String {
        let is_secret = volume.get("secret").is_some();
        let (source, kind, name) = match is_secret {
            true => (&volume["secret"], "secrets", "secretName"),
            false => (&volume["configMap"], "configmaps", "name"),
        };
        let object = self.api.get(&format!("/api/v1/namespaces/{namespace}/{kind}/{}", text(&source[name])));
        let folder = text(&volume["name"]);
        for item in items(&source["items"]) {
            let value = text(&object["data"][text(&item["key"])]);
            let bytes = if is_secret { BASE64_STANDARD.decode(value).expect("base64") } else { value.into() };
            self.dir.write(&format!("{folder}/{}", text(&item["path"])), bytes);
        }
        self.dir.path().join(folder).display().to_string()
    }
}

#[track_caller]
fn text(value: &Value) -> &str {
    value.as_str().expect("a string")
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}
