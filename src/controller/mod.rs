//! The operator. [`lead`] is the place to start: the watch fills a cache, kube-runtime's `Controller` calls
//! [`reconcile`] for what changed or is due, and that does what `decide` says and writes the status.

mod cache;
mod cloud;
pub mod kubernetes;
mod reconcile;
mod telemetry;

use std::{
    net::SocketAddr,
    num::NonZeroU16,
    pin::pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use futures::{FutureExt, StreamExt, future::ready};
use kube::runtime::{Controller, controller};
use tokio::task::JoinSet;

use self::{
    cache::{Cache, watch},
    cloud::{AgentRuns, Connector, Counter, Identities},
    kubernetes::{Cluster, Elector, Leadership},
    reconcile::{Context, error_policy, reconcile},
    telemetry::{Health, Metrics},
};
pub use self::{
    cloud::IdentityConfig,
    kubernetes::{Election, Scope},
};
use crate::cloud::Cloud;

/// Time for calls in flight to be recorded. What takes longer is finished by the next process, from its intent.
const DRAIN: Duration = Duration::from_secs(5);

pub struct Config {
    pub listen: SocketAddr,
    pub scope: Scope,
    pub election: Option<Election>,
    pub concurrency: NonZeroU16,
    pub drift_interval: Duration,
    /// Zero for never.
    pub session_interval: Duration,
    pub operation_timeout: Duration,
    pub identities: IdentityConfig,
}

/// What lasts from one term as leader to the next.
struct Process {
    config: Config,
    cluster: Cluster,
    cloud: Arc<Cloud>,
    metrics: Arc<Metrics>,
    health: Arc<Health>,
}

/// Runs until `stop` completes.
pub async fn run(
    config: Config,
    client: kube::Client,
    cloud: crate::cloud::Config,
    stop: impl Future<Output = ()> + Send + 'static,
) -> anyhow::Result<()> {
    let leadership = Arc::new(Leadership::default());
    let (metrics, health) = (Arc::new(Metrics::new(leadership.clone())), Arc::new(Health::default()));
    let cloud = Arc::new(Cloud::new(crate::cloud::Config { observer: Some(metrics.cloud_observer()), ..cloud })?);
    tokio::spawn(telemetry::serve(telemetry::listen(config.listen)?, metrics.clone(), health.clone()));

    let mut elector = Elector::new(client.clone(), config.election.clone(), leadership.clone());
    let process =
        Process { cluster: Cluster::new(client, config.scope.clone(), leadership), config, cloud, metrics, health };
    let stop = stop.boxed().shared();
    loop {
        let elected = async {
            // A replica that could not do the work must neither pass for a standby, nor take the work from another.
            if process.config.election.is_some() {
                watch::await_access(&process.cluster).await;
            }
            elector.acquire(|| process.health.set_ready(true)).await;
        };
        tokio::select! {
            () = elected => {}
            () = stop.clone() => break,
        }
        // Dropping a term ends all its tasks; the next one starts from what the cluster holds.
        tokio::select! {
            () = lead(&process, stop.clone()) => break,
            () = elector.hold() => {}
        }
    }
    process.health.set_ended();
    elector.release().await;
    tracing::info!("stopped");
    Ok(())
}

/// One term as leader.
async fn lead(process: &Process, stop: impl Future<Output = ()> + Clone + Send + Sync + 'static) {
    let Process { config, cluster, cloud, metrics, health } = process;
    let (cache, changes) = Cache::new(config.drift_interval);
    metrics.follow(&cache);
    let identities = Identities::new(cluster.client.clone(), config.identities.clone(), cache.clone());
    let connector = Arc::new(Connector::new(cloud.clone(), identities, cluster.leadership.clone(), cache.clone()));
    let (agent_runs, read_agent_runs) =
        AgentRuns::new(connector.clone(), cache.clone(), config.session_interval, config.concurrency);
    let context = Arc::new(Context {
        cluster: cluster.clone(),
        cache: cache.clone(),
        counter: Counter::new(connector.clone(), cache.clone(), config.concurrency),
        cloud: connector.clone(),
        agent_runs,
        metrics: metrics.clone(),
        drift_interval: config.drift_interval,
        operation_timeout: config.operation_timeout,
    });

    let mut background = JoinSet::new();
    background.spawn(watch::run(cluster.clone(), cache.clone(), metrics.watch_observer()));
    background.spawn(async move { connector.identities.watch_for_changes().await });
    background.spawn(read_agent_runs);

    let reconciles = async {
        // Every claim on a pool must be known before the first reconcile.
        cache.until_listed().await;
        health.set_ready(true);
        Controller::for_stream(changes.map(Ok), cache.store())
            .with_config(controller::Config::default().concurrency(config.concurrency.get()))
            .graceful_shutdown_on(stop.clone())
            .run(reconcile, error_policy, context)
            .for_each(|_| ready(()))
            .await;
    };
    let mut reconciles = pin!(reconciles);
    tokio::select! {
        () = &mut reconciles => return,
        _ = background.join_next() => return,
        () = stop.clone() => health.set_ready(false),
    }
    background.abort_all();
    tracing::info!("stopping");
    if cache.is_listed() && tokio::time::timeout(DRAIN, reconciles).await.is_err() {
        tracing::warn!("some calls are still unanswered; the next process will finish them");
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
