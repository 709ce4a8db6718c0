//! One term as leader: starts the jobs that are due, a bounded number at a time.

use std::{pin::pin, sync::Arc, time::Duration};

use anyhow::bail;
use tokio::{
    task::JoinSet,
    time::{Instant, sleep_until, timeout},
};

use super::{Context, identities, reconcile, sessions, watch};

/// Time for calls in flight to be recorded. What takes longer is finished by the next process, from its intent.
const DRAIN: Duration = Duration::from_secs(5);

pub async fn run(context: &Arc<Context>, stop: impl Future<Output = ()>) -> anyhow::Result<()> {
    let mut background = JoinSet::new();
    background.spawn(watch::run(context.clone()));
    background.spawn(identities::watch_for_changes(context.clone()));
    let (mut reconciles, mut session_reads) = (JoinSet::new(), JoinSet::new());
    let mut stop = pin!(stop);
    loop {
        let next = start_due(context, &mut reconciles, &mut session_reads);
        tokio::select! {
            () = &mut stop => break,
            () = context.work_added.notified() => {}
            () = sleep_until(next.unwrap_or_else(Instant::now)), if next.is_some() => {}
            Some(job) = reconciles.join_next() => job?,
            Some(job) = session_reads.join_next() => job?,
            _ = background.join_next() => bail!("the watch ended unexpectedly"),
        }
    }
    tracing::info!(in_flight = reconciles.len(), "stopping");
    context.health.set_ready(false);
    if timeout(DRAIN, async { while reconciles.join_next().await.is_some() {} }).await.is_err() {
        tracing::warn!("some calls are still unanswered; the next process will finish them");
    }
    Ok(())
}

/// Returns when the next job falls due.
fn start_due(context: &Arc<Context>, reconciles: &mut JoinSet<()>, session_reads: &mut JoinSet<()>) -> Option<Instant> {
    let (mut store, workers, now) = (context.store(), context.config.concurrency, Instant::now());
    if !store.is_complete {
        return None;
    }
    while let Some(key) = store.reconciles.start(now, workers) {
        sessions::begin_with_reconcile(context, &mut store, &key, now);
        reconciles.spawn(reconcile::run(context.clone(), key));
    }
    while let Some(key) = store.session_reads.start(now, workers) {
        session_reads.spawn(sessions::run(context.clone(), key));
    }
    [store.reconciles.next_start(workers), store.session_reads.next_start(workers)].into_iter().flatten().min()
}
