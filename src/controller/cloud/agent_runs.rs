//! Reads the directory agent's runs, at its own pace and on its own workers, so that it never holds up a reconcile.

use std::{sync::Arc, time::Duration};

use jiff::Timestamp;
use tokio::time::Instant;

use super::{
    Context,
    calls::Calls,
    object::Key,
    queue::Priority,
    store::{Store, Summary},
    turn,
};
use crate::{
    decide::directory::{self, Runs},
    model::{Cause, Fault},
    resource::Reason,
};

const AFTER_FAILED_WRITE: Duration = Duration::from_secs(5);

/// The first read runs beside a reconcile, so that its result can usually share that one's status write.
pub fn begin_with_reconcile(context: &Context, store: &mut Store, key: &Key, now: Instant) {
    if !context.config.session_interval.is_zero() && !store.session_reads.holds(key) {
        store.session_reads.schedule(key, now, Priority::Urgent);
    }
}

pub async fn run(context: Arc<Context>, key: Key) {
    let next = read_and_report(&context, &key).await;
    context.change_store(|store| {
        store.session_reads.finish(&key);
        if let (Some(at), Some(_)) = (next, store.entry(&key)) {
            store.session_reads.schedule(&key, at, Priority::Routine);
        }
    });
}

/// Returns when to read again; `None` leaves that to the next reconcile.
async fn read_and_report(context: &Context, key: &Key) -> Option<Instant> {
    let (object, waiting) = context.store().entry(key).map(|entry| (entry.object.clone(), entry.runs.take()))?;
    let runs = match waiting {
        Some(runs) => runs,
        None => {
            let spec = object.spec().ok().filter(|spec| !spec.suspend && !object.is_deleting())?;
            Box::new(Calls::new(context, &object, &spec).sessions().await.map(Runs::from))
        }
    };
    let interval = context.config.session_interval;
    // The first read is out of turn, and the turn may be moments away.
    let mut next = turn::next_after(key, interval, interval / 2);
    if let Err(fault) = &*runs {
        // Ready says that already.
        if matches!(fault.cause, Cause::NoCredentials | Cause::IdentityNotAllowed | Cause::Unauthenticated) {
            return None;
        }
        next = next.max(Instant::now() + fault.retry_after.unwrap_or_default());
    }
    Some(if report(context, key, runs).await { next } else { next.min(Instant::now() + AFTER_FAILED_WRITE) })
}

/// Returns whether the runs are in status, or on their way there.
async fn report(context: &Context, key: &Key, runs: Box<Result<Runs, Fault>>) -> bool {
    let object = {
        let mut store = context.store();
        let is_running = store.reconciles.is_running(key);
        let Some(entry) = store.entry(key) else { return true };
        if is_running || matches!(entry.summary.reason, None | Some(Reason::Applying)) {
            entry.runs = Some(runs);
            return true;
        }
        entry.object.clone()
    };
    let Ok(stored) = object.status() else { return true };
    let mut status = stored.clone();
    directory::report(&mut status, &runs, Timestamp::now());
    if status == stored {
        return true;
    }
    let written = context.cluster.write_status(&object, &status).await;
    written.map(|object| context.store().wrote(&object, Summary::of(&status))).is_ok()
}
