//! The operator: watches resources, does what `plan` decides, and writes status.

#[path = "cloud/mod.rs"]
mod calls;
#[path = "cache/claims.rs"]
mod claims;
#[path = "kubernetes/mod.rs"]
mod cluster;
#[path = "kubernetes/compressed.rs"]
mod compressed;
mod dispatch;
#[path = "cloud/identities.rs"]
mod identities;
#[path = "kubernetes/election.rs"]
mod lease;
#[path = "telemetry/metrics.rs"]
mod metrics;
#[path = "kubernetes/object.rs"]
mod object;
mod queue;
mod reconcile;
#[path = "reconcile/writer.rs"]
mod record;
#[path = "telemetry/server.rs"]
mod server;
#[path = "cloud/agent_runs.rs"]
mod sessions;
#[path = "cache/mod.rs"]
mod store;
#[path = "reconcile/ownership.rs"]
mod successor;
#[path = "cache/stagger.rs"]
mod turn;
#[path = "cache/watch.rs"]
mod watch;

use std::{
    net::SocketAddr,
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use anyhow::Context as _;
use futures::FutureExt;
use tokio::{net::TcpListener, sync::Notify};

pub use self::lease::Election;
use self::{
    cluster::Cluster,
    identities::Identities,
    lease::{Elector, Tenure},
    metrics::Metrics,
    server::Health,
    store::Store,
};
use crate::cloud::{self, Cloud};

pub struct Config {
    pub listen: SocketAddr,
    /// Empty for all.
    pub namespaces: Vec<String>,
    pub selector: Option<String>,
    pub election: Option<Election>,
    pub concurrency: usize,
    pub drift_interval: Duration,
    /// Zero for never.
    pub session_interval: Duration,
    pub operation_timeout: Duration,
    pub key_file: Option<PathBuf>,
    pub operator_identity_namespaces: Vec<String>,
    pub workload_identity_audience: String,
}

/// What every task shares.
struct Context {
    config: Config,
    cluster: Cluster,
    cloud: Cloud,
    identities: Identities,
    metrics: Arc<Metrics>,
    health: Health,
    tenure: Arc<Tenure>,
    store: Mutex<Store>,
    /// Tells the dispatcher that a job may be due.
    work_added: Notify,
}

impl Context {
    fn store(&self) -> MutexGuard<'_, Store> {
        lock(&self.store)
    }

    /// For changes that may schedule a job.
    fn change_store<T>(&self, change: impl FnOnce(&mut Store) -> T) -> T {
        self.work_added.notify_one();
        change(&mut self.store())
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs until `stop` completes.
pub async fn run(
    config: Config,
    client: kube::Client,
    cloud: cloud::Config,
    stop: impl Future<Output = ()>,
) -> anyhow::Result<()> {
    let metrics = Arc::new(Metrics::new());
    let tenure = Arc::new(Tenure::default());
    let context = Arc::new(Context {
        cluster: Cluster::new(client.clone(), tenure.clone()),
        cloud: Cloud::new(cloud::Config { observer: Some(metrics.cloud_observer()), ..cloud })?,
        identities: Identities::default(),
        metrics,
        health: Health::default(),
        tenure: tenure.clone(),
        store: Mutex::new(Store::new(config.drift_interval)),
        work_added: Notify::new(),
        config,
    });
    let address = context.config.listen;
    let listener = TcpListener::bind(address)
        .await
        .with_context(|| format!("cannot listen on {address}; choose another address with --listen"))?;
    tracing::info!(address = %listener.local_addr()?, version = env!("CARGO_PKG_VERSION"), "listening");
    tokio::spawn(server::serve(listener, context.clone()));

    let stop = stop.shared();
    let mut elector = Elector::new(client, context.config.election.clone(), tenure);
    let result = loop {
        tokio::select! {
            () = elector.acquire(|| context.health.set_ready(true)) => {}
            () = stop.clone() => break Ok(()),
        }
        // Dropping the dispatcher ends every task of this term; the next term starts from what the cluster holds.
        tokio::select! {
            result = dispatch::run(&context, stop.clone()) => break result,
            () = elector.hold() => *context.store() = Store::new(context.config.drift_interval),
        }
    };
    context.health.set_ended();
    elector.release().await;
    tracing::info!("stopped");
    result
}
