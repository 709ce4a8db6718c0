//! The Kubernetes calls of a reconcile. Each has a deadline; each write needs the Lease and the version that was read.

use std::{sync::Arc, time::Duration};

use k8s_openapi::api::core::v1::Namespace;
use kube::{
    Api, Client, Resource as _,
    api::{Patch, PatchParams, PostParams},
    core::Request,
};
use serde::{Serialize, de::IgnoredAny};
use serde_json::json;

use super::{
    lease::Tenure,
    object::{FINALIZER, Key, Object, Resource},
};
use crate::{
    model::text,
    resource::{API_VERSION, KIND},
};

const DEADLINE: Duration = Duration::from_secs(15);
const FIELD_MANAGER: &str = "idsync";

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("it changed since it was read")]
    Conflict,
    #[error("it does not exist")]
    Gone,
    #[error("{0}")]
    Forbidden(String),
    #[error("this process is no longer the leader")]
    NotLeader,
    #[error("{0}")]
    Other(String),
}

impl From<kube::Error> for Error {
    fn from(error: kube::Error) -> Self {
        match &error {
            kube::Error::Api(status) if status.code == 409 => Self::Conflict,
            kube::Error::Api(status) if status.code == 404 => Self::Gone,
            kube::Error::Api(status) if status.code == 403 => Self::Forbidden(text::clean(&status.message)),
            kube::Error::Api(status) => Self::Other(text::clean(&status.message)),
            // The parser's message may quote the reply, which may be a Secret.
            kube::Error::SerdeError(_) => Self::Other("the API server's reply cannot be read".to_owned()),
            _ => Self::Other(text::with_causes(&error)),
        }
    }
}

pub async fn in_time<T>(call: impl Future<Output = kube::Result<T>>) -> Result<T, Error> {
    let answer = tokio::time::timeout(DEADLINE, call).await;
    Ok(answer.map_err(|_| Error::Other("the API server did not answer in time".to_owned()))??)
}

pub struct Cluster {
    pub client: Client,
    tenure: Arc<Tenure>,
    instance: String,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct StatusUpdate<'a, S> {
    api_version: &'a str,
    kind: &'a str,
    metadata: serde_json::Value,
    status: &'a S,
}

impl Cluster {
    pub fn new(client: Client, tenure: Arc<Tenure>) -> Self {
        Self { client, tenure, instance: super::lease::host_name() }
    }

    /// One `Api` for each of `namespaces`, or one for the whole cluster.
    pub fn scopes<'a>(&self, namespaces: &'a [String]) -> Vec<(Option<&'a str>, Api<Resource>)> {
        if namespaces.is_empty() {
            return vec![(None, Api::all(self.client.clone()))];
        }
        namespaces.iter().map(|namespace| (Some(namespace.as_str()), self.api(namespace))).collect()
    }

    fn api(&self, namespace: &str) -> Api<Resource> {
        Api::namespaced(self.client.clone(), namespace)
    }

    pub async fn get(&self, key: &Key) -> Result<Object, Error> {
        let object = in_time(self.api(key.namespace()).get(key.name())).await?.object;
        if object.key == *key { Ok(object) } else { Err(Error::Gone) }
    }

    pub async fn write_status(&self, object: &Object, status: &impl Serialize) -> Result<Object, Error> {
        let key = &object.key;
        let metadata = json!({"name": key.name(), "uid": key.uid(), "resourceVersion": object.resource_version});
        let body = serde_json::to_vec(&StatusUpdate { api_version: API_VERSION, kind: KIND, metadata, status });
        let body = body.map_err(kube::Error::SerdeError)?;
        let request = Request::new(Resource::url_path(&(), Some(key.namespace())))
            .replace_subresource("status", key.name(), &post_params(), body)
            .map_err(kube::Error::BuildRequest)?;
        self.write(self.client.request(request)).await
    }

    pub async fn set_finalizer(&self, object: &Object, present: bool) -> Result<Object, Error> {
        let others = object.finalizers.iter().map(String::as_str).filter(|finalizer| *finalizer != FINALIZER);
        let finalizers: Vec<&str> = others.chain(present.then_some(FINALIZER)).collect();
        let patch =
            Patch::Merge(json!({"metadata": {"resourceVersion": object.resource_version, "finalizers": finalizers}}));
        let params = PatchParams { field_manager: Some(FIELD_MANAGER.to_owned()), ..PatchParams::default() };
        Ok(self.write(self.api(object.key.namespace()).patch(object.key.name(), &params, &patch)).await?.object)
    }

    /// An Event is a courtesy: failing to post one fails nothing.
    pub async fn post_event(&self, key: &Key, reason: &str, message: &str, warning: bool) {
        let prefix = key.name().get(..50).unwrap_or(key.name()).trim_end_matches('.');
        let event = json!({
            "apiVersion": "events.k8s.io/v1",
            "kind": "Event",
            "metadata": {"generateName": format!("{prefix}-")},
            "eventTime": format!("{:.6}", jiff::Timestamp::now()),
            "reportingController": "idsync.dev/idsync",
            "reportingInstance": self.instance,
            "action": "Reconcile",
            "type": if warning { "Warning" } else { "Normal" },
            "reason": reason,
            "note": text::clean(message),
            "regarding": {
                "apiVersion": API_VERSION, "kind": KIND, "namespace": key.namespace(), "name": key.name(), "uid": key.uid(),
            },
        });
        let post = async {
            let events = Request::new(format!("/apis/events.k8s.io/v1/namespaces/{}/events", key.namespace()));
            let request = events.create(&post_params(), event.to_string().into()).map_err(kube::Error::BuildRequest)?;
            self.client.request::<IgnoredAny>(request).await
        };
        if let Err(error) = self.write(post).await {
            tracing::warn!(resource = %key, %error, "cannot post an Event");
        }
    }

    pub async fn is_terminating(&self, namespace: &str) -> bool {
        let namespace = in_time(Api::<Namespace>::all(self.client.clone()).get_metadata(namespace)).await;
        namespace.is_ok_and(|namespace| namespace.metadata.deletion_timestamp.is_some())
    }

    async fn write<T>(&self, call: impl Future<Output = kube::Result<T>>) -> Result<T, Error> {
        if self.tenure.is_leader() { in_time(call).await } else { Err(Error::NotLeader) }
    }
}

fn post_params() -> PostParams {
    PostParams { field_manager: Some(FIELD_MANAGER.to_owned()), ..PostParams::default() }
}
