//! `/metrics`, `/healthz` and `/readyz`. They share the controller's one thread, so a controller that hangs fails its
//! probes too.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use axum::{
    Router,
    extract::State,
    http::{StatusCode, header::CONTENT_TYPE},
    response::IntoResponse,
    routing::get,
};
use tokio::net::TcpListener;

use super::Context;

#[derive(Default)]
pub struct Health {
    /// The resources have been listed, or another process is known to lead.
    ready: AtomicBool,
    ended: AtomicBool,
}

impl Health {
    pub fn set_ready(&self, ready: bool) {
        self.ready.store(ready, Relaxed);
    }

    pub fn set_ended(&self) {
        self.ended.store(true, Relaxed);
        self.set_ready(false);
    }
}

pub async fn serve(listener: TcpListener, context: Arc<Context>) {
    let routes =
        Router::new().route("/metrics", get(metrics)).route("/healthz", get(healthz)).route("/readyz", get(readyz));
    if let Err(error) = axum::serve(listener, routes.with_state(context)).await {
        tracing::error!(%error, "the health and metrics server ended");
    }
}

async fn metrics(State(context): State<Arc<Context>>) -> impl IntoResponse {
    let text = context.metrics.render(context.tenure.is_leader(), context.store().entries().map(|entry| entry.summary));
    text.map(|text| ([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
        .map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
}

async fn healthz(State(context): State<Arc<Context>>) -> impl IntoResponse {
    verdict(!context.health.ended.load(Relaxed), "the controller has ended\n")
}

async fn readyz(State(context): State<Arc<Context>>) -> impl IntoResponse {
    verdict(context.health.ready.load(Relaxed), "not watching resources; see the log\n")
}

fn verdict(is_well: bool, otherwise: &'static str) -> (StatusCode, &'static str) {
    if is_well { (StatusCode::OK, "ok\n") } else { (StatusCode::SERVICE_UNAVAILABLE, otherwise) }
}
