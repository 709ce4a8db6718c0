//! Reads the directory agent's runs beside the reconciles, so that it never holds one up. A reconcile reports them.

use std::{num::NonZeroU16, sync::Arc, time::Duration};

use futures::{StreamExt, channel::mpsc};
use serde::Deserialize;
use tokio::{sync::Semaphore, time::Instant};

use super::Connector;
use crate::{
    cloud::{Identity, LARGEST_PAGE, ListedSession, Pages},
    controller::{
        cache::{Cache, stagger},
        kubernetes::Key,
    },
    decide::RunScan,
    model::{Cause, Fault, Pool, PoolId, Region},
    resource::{CountedRuns, Credentials},
};

/// Enough to show that a list is newest first, which then needs no more.
const SMALL_PAGE: usize = 20;
/// Password runs crowd the list, and its order is not documented.
const MOST_PAGES: usize = 100;
/// A full page is half a megabyte, and is held twice while it arrives.
const LARGE_PAGES_AT_ONCE: usize = 4;

pub struct AgentRuns {
    cache: Arc<Cache>,
    /// `None` if the runs are never read.
    requests: Option<mpsc::UnboundedSender<Key>>,
}

struct Reader {
    connector: Arc<Connector>,
    cache: Arc<Cache>,
    interval: Duration,
    large_pages: Semaphore,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct SpecPart {
    subject_container_id: PoolId,
    region: Region,
    #[serde(default)]
    credentials: Credentials,
    #[serde(default)]
    suspend: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct StatusPart {
    counted_runs: Option<CountedRuns>,
}

impl AgentRuns {
    /// The future does the reading, and never completes.
    pub fn new(
        connector: Arc<Connector>,
        cache: Arc<Cache>,
        interval: Duration,
        concurrency: NonZeroU16,
    ) -> (Self, impl Future<Output = ()>) {
        let (requests, keys) = mpsc::unbounded();
        let reader =
            Reader { connector, cache: cache.clone(), interval, large_pages: Semaphore::new(LARGE_PAGES_AT_ONCE) };
        let reading = async move {
            keys.for_each_concurrent(usize::from(concurrency.get()), |key| reader.read(key)).await;
            std::future::pending().await
        };
        (Self { cache, requests: Some(requests).filter(|_| !interval.is_zero()) }, reading)
    }

    /// The first read runs beside a check of a valid spec, so that its result can usually share that one's status write.
    pub fn read_if_first(&self, key: &Key) {
        self.read_if(key, |read_at| read_at.is_none());
    }

    pub fn read_if_due(&self, key: &Key) {
        self.read_if(key, |read_at| read_at.is_some_and(|at| at <= Instant::now()));
    }

    fn read_if(&self, key: &Key, is_time: impl FnOnce(Option<Instant>) -> bool) {
        let Some(requests) = &self.requests else { return };
        self.cache.with_state(key, |state| {
            let runs = &mut state.runs;
            if is_time(runs.read_at) && !runs.is_reading && runs.unreported.is_none() {
                (runs.read_at, runs.is_reading) = (None, requests.unbounded_send(key.clone()).is_ok());
            }
        });
    }
}

impl Reader {
    async fn read(&self, key: Key) {
        // Ready says already that there is no identity.
        let result = self.scan(&key).await.filter(|result| {
            !matches!(
                result,
                Err(Fault { cause: Cause::NoCredentials | Cause::IdentityNotAllowed | Cause::Unauthenticated, .. })
            )
        });
        self.cache.with_state(&key, |state| {
            state.runs.is_reading = false;
            let Some(result) = result else { return };
            let pause = result.as_ref().err().and_then(|fault| fault.retry_after).unwrap_or_default();
            // The first read is not at the resource's own moment, which may be seconds away.
            state.runs.read_at =
                Some(stagger::next_after(&key, self.interval, self.interval / 2).max(Instant::now() + pause));
            state.runs.depth = result.as_ref().map_or(state.runs.depth, |(_, depth)| *depth);
            state.runs.unreported = Some(Box::new(result.map(|(scan, _)| scan)));
        });
        self.cache.wake(&key);
    }

    /// `None` if the resource wants no calls.
    async fn scan(&self, key: &Key) -> Option<Result<(RunScan, u16), Fault>> {
        let object = self.cache.get(key)?;
        let spec = object.spec_part().filter(|spec: &SpecPart| !spec.suspend && !object.is_deleting())?;
        let counted = &object.status_part().and_then(|status: StatusPart| status.counted_runs);
        // Where password runs come first, one page that is large enough is cheaper than two.
        let depth = usize::from(self.cache.with_state(key, |state| state.runs.depth)?);
        let first_page = if depth <= SMALL_PAGE { SMALL_PAGE } else { LARGEST_PAGE };
        let pool = Pool { region: spec.region, id: spec.subject_container_id };
        let client = &self.connector.client_with(&object, pool, spec.credentials);
        let scan = |identity: Arc<Identity>| async move {
            self.read_pages(
                client.account(&identity).sessions(&client.pool),
                RunScan::new(counted.as_ref()),
                first_page,
            )
            .await
        };
        Some(client.call(scan).await)
    }

    /// Also returns how many runs it had to look at.
    async fn read_pages(
        &self,
        mut pages: Pages<'_, ListedSession>,
        mut scan: RunScan,
        first_page: usize,
    ) -> Result<(RunScan, u16), Fault> {
        let mut depth = 0_u16;
        for size in std::iter::once(first_page).chain(std::iter::repeat(LARGEST_PAGE)).take(MOST_PAGES) {
            let _room = if size > SMALL_PAGE { self.large_pages.acquire().await.ok() } else { None };
            for run in pages.next(size).await? {
                depth = depth.saturating_add((!scan.is_complete()).into());
                scan.add(run.created_at, || run.parse())?;
            }
            if scan.is_complete() || !pages.has_more() {
                return Ok((scan, depth));
            }
        }
        scan.is_cut_short = true;
        Ok((scan, depth))
    }
}
