//! The resources in the cluster, as `plan` and `approve` use them.

use std::time::Duration;

use anyhow::{Context, anyhow};
use kube::{
    Client,
    api::{GetParams, ObjectMeta, Patch, PatchParams},
    core::Request,
};
use serde::Deserialize;
use serde_json::json;

use super::connect;
use crate::{
    model::text,
    resource::{API_VERSION, PLURAL, Spec, Status},
};

const DEADLINE: Duration = Duration::from_secs(30);

#[derive(Deserialize)]
pub struct Stored {
    pub metadata: ObjectMeta,
    pub spec: Spec,
    #[serde(default)]
    pub status: Status,
}

pub struct Cluster(Client);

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

fn collection(namespace: &str) -> Request {
    Request::new(format!("/apis/{API_VERSION}/namespaces/{namespace}/{PLURAL}"))
}

async fn answer(call: impl Future<Output = kube::Result<Stored>>) -> anyhow::Result<Option<Stored>> {
    match tokio::time::timeout(DEADLINE, call).await.map_err(|_| anyhow!("the API server did not answer in time"))? {
        Ok(stored) => Ok(Some(stored)),
        Err(kube::Error::Api(status)) if status.code == 404 => Ok(None),
        Err(kube::Error::Api(status)) => Err(anyhow!(status.message)),
        Err(error) => Err(anyhow!(text::with_causes(&error))),
    }
}
