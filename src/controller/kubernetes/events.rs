//! Events. kube's `Recorder` merges those of one reason and keeps the first message, which would show a stale plan id.

use kube::core::Request;
use serde::de::IgnoredAny;
use serde_json::json;

use super::{Cluster, Error, Key, leadership::host_name, post_params};
use crate::{
    model::text,
    resource::{API_VERSION, KIND},
};

impl Cluster {
    /// An Event is a courtesy: failing to post one fails nothing.
    pub async fn post_event(&self, key: &Key, reason: &str, message: &str, warning: bool) {
        let prefix = key.name().get(..50).unwrap_or(key.name()).trim_end_matches('.');
        let event = json!({
            "apiVersion": "events.k8s.io/v1",
            "kind": "Event",
            "metadata": {"generateName": format!("{prefix}-")},
            "eventTime": format!("{:.6}", jiff::Timestamp::now()),
            "reportingController": "idsync.dev/idsync",
            "reportingInstance": host_name(),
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
        match self.write(post).await {
            // A namespace that is going takes no Events, and the log has the same message.
            Ok(_) | Err(Error::NamespaceTerminating | Error::Gone) => {}
            Err(error) => tracing::warn!(resource = %key, %error, "cannot post an Event"),
        }
    }
}
