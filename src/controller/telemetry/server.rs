//! `/metrics`, `/healthz` and `/readyz`. They share the controller's one thread, so a controller that hangs fails its
//! probes too.

use std::{
    io,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use anyhow::Context;
use axum::{
    Router,
    extract::State,
    http::{StatusCode, header::CONTENT_TYPE},
    response::IntoResponse,
    routing::get,
};
use socket2::{Domain, Socket, Type};
use tokio::net::TcpListener;

use super::Metrics;

#[derive(Default)]
pub struct Health {
    /// The resources have been listed, or can be and another process is known to lead.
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

pub fn listen(address: SocketAddr) -> anyhow::Result<TcpListener> {
    let listener = with_fallback(address, bind)
        .with_context(|| format!("cannot listen on {address}; choose another address with --listen"))?;
    tracing::info!(address = %listener.local_addr()?, version = env!("CARGO_PKG_VERSION"), "listening");
    Ok(listener)
}

/// `[::]` means every address, so on a host without IPv6 it means `0.0.0.0`.
fn with_fallback<T>(address: SocketAddr, bind: impl Fn(SocketAddr) -> io::Result<T>) -> io::Result<T> {
    match bind(address) {
        Err(error) if address.ip() == Ipv6Addr::UNSPECIFIED && error.kind() != io::ErrorKind::AddrInUse => {
            bind((Ipv4Addr::UNSPECIFIED, address.port()).into())
        }
        result => result,
    }
}

fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    // Both families, whatever the host's own default.
    if address.is_ipv6() {
        socket.set_only_v6(false)?;
    }
    socket.set_reuse_address(cfg!(unix))?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(128)?;
    TcpListener::from_std(socket.into())
}

pub async fn serve(listener: TcpListener, metrics: Arc<Metrics>, health: Arc<Health>) {
    let routes = Router::new()
        .route("/healthz", get(healthz))
        .route("/readyz", get(readyz))
        .with_state(health)
        .route("/metrics", get(render).with_state(metrics));
    if let Err(error) = axum::serve(listener, routes).await {
        tracing::error!(%error, "the health and metrics server ended");
    }
}

async fn render(State(metrics): State<Arc<Metrics>>) -> impl IntoResponse {
    let text = metrics.render().map_err(|_| StatusCode::INTERNAL_SERVER_ERROR);
    text.map(|text| ([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
}

async fn healthz(State(health): State<Arc<Health>>) -> impl IntoResponse {
    verdict(!health.ended.load(Relaxed), "the controller has ended\n")
}

async fn readyz(State(health): State<Arc<Health>>) -> impl IntoResponse {
    verdict(health.ready.load(Relaxed), "not watching resources; see the log\n")
}

fn verdict(is_well: bool, otherwise: &'static str) -> (StatusCode, &'static str) {
    if is_well { (StatusCode::OK, "ok\n") } else { (StatusCode::SERVICE_UNAVAILABLE, otherwise) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_default_address_is_reached_over_each_family_that_the_host_has() {
        let listener = listen("[::]:0".parse().unwrap()).unwrap();
        let reaches = |host| std::net::TcpStream::connect((host, listener.local_addr().unwrap().port())).is_ok();
        assert_eq!([reaches("127.0.0.1"), reaches("::1")], [true, std::net::TcpListener::bind("[::1]:0").is_ok()]);
    }

    #[test]
    fn a_host_without_ipv6_listens_on_ipv4_unless_an_address_was_named() {
        let without_ipv6 =
            |address: SocketAddr| if address.is_ipv6() { Err(io::ErrorKind::Unsupported.into()) } else { Ok(address) };
        let bound = |address: &str| {
            with_fallback(address.parse().unwrap(), without_ipv6).ok().map(|address| address.to_string())
        };
        assert_eq!(bound("[::]:8080").as_deref(), Some("0.0.0.0:8080"));
        assert_eq!(bound("[::1]:8080"), None);
    }
}
