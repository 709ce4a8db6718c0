//! The resources in the cluster, as the commands use them.

use anyhow::Context;
use kube::{
    Client, Resource,
    api::{GetParams, ObjectMeta, Patch, PatchParams},
    core::Request,
};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::connect;
use crate::{
    controller::kubernetes::{Error, with_deadline},
    manifest,
    resource::{KIND, Spec, Status, SynchronizationSettings},
};

/// The one resource that a command is about.
#[derive(clap::Args)]
pub struct Named {
    /// The resource's name
    #[arg(value_parser = manifest::object_name)]
    pub name: String,

    /// The resource's namespace [default: the kubeconfig's]
    #[arg(short, long, env = "IDSYNC_NAMESPACE", value_parser = manifest::namespace)]
    namespace: Option<String>,
}

pub struct Stored {
    pub metadata: ObjectMeta,
    pub spec: Spec,
    pub status: Status,
}

pub struct Cluster(Client);

impl Named {
    pub async fn get(&self) -> anyhow::Result<(Cluster, Stored)> {
        let (cluster, name) = (Cluster::connect().await?, &self.name);
        let namespace = self.namespace.as_deref().unwrap_or(cluster.default_namespace());
        let stored = cluster.get(namespace, name).await?;
        let stored =
            stored.with_context(|| format!("namespace {namespace} has no {KIND} {name}; check the name and -n"))?;
        Ok((cluster, stored))
    }
}

impl Cluster {
    pub async fn connect() -> anyhow::Result<Self> {
        connect::kubernetes().await.map(Self)
    }

    pub fn default_namespace(&self) -> &str {
        self.0.default_namespace()
    }

    pub async fn get(&self, namespace: &str, name: &str) -> anyhow::Result<Option<Stored>> {
        let request = collection(namespace).get(name, &GetParams::default())?;
        answer(self.0.request(request)).await.context("cannot read the resource from the cluster")
    }

    /// The uid keeps the approval from reaching a namesake that was created meanwhile.
    pub async fn approve(&self, stored: &Stored, plan_id: &str) -> anyhow::Result<Stored> {
        let ObjectMeta { namespace, name, uid, .. } = stored.metadata.clone();
        let patch = Patch::Merge(json!({"metadata": {"uid": uid}, "spec": {"approvedPlan": plan_id}}));
        let params = PatchParams { field_manager: Some("idsync-approve".to_owned()), ..PatchParams::default() };
        let request = collection(&namespace.unwrap_or_default()).patch(&name.unwrap_or_default(), &params, &patch)?;
        answer(self.0.request(request)).await.context("cannot set spec.approvedPlan")?.context("the resource is gone")
    }
}

impl Stored {
    /// Whether `spec.approvedPlan` stays when a manifest without it is applied, as one from `idsync approve` does.
    pub fn keeps_approval(&self) -> bool {
        const APPLIERS: [&str; 4] = ["kubectl-client-side-apply", "argocd-controller", "helm", "helm-controller"];
        let mut owners = self.metadata.managed_fields.iter().flatten().filter(|entry| {
            entry.fields_v1.as_ref().is_some_and(|fields| fields.0["f:spec"].get("f:approvedPlan").is_some())
        });
        owners.any(|owner| {
            owner.operation.as_deref() != Some("Apply")
                && !APPLIERS.contains(&owner.manager.as_deref().unwrap_or_default())
        })
    }
}

fn collection(namespace: &str) -> Request {
    Request::new(SynchronizationSettings::url_path(&(), Some(namespace)))
}

/// Parsed here, so that a resource which does not fit this release is reported by its field.
async fn answer(call: impl Future<Output = kube::Result<Json>>) -> anyhow::Result<Option<Stored>> {
    let json = match with_deadline(call).await {
        Err(Error::Gone) => return Ok(None),
        json => json?,
    };
    let SynchronizationSettings { metadata, spec, status } = Deserialize::deserialize(json)?;
    Ok(Some(Stored { metadata, spec, status: status.unwrap_or_default() }))
}
