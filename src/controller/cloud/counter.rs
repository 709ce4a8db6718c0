//! Counts the people of a plan on a task of its own, so that a large pool holds no worker, and keeps the answer for a
//! drift interval.

use std::{
    num::NonZeroU16,
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{
    sync::{Semaphore, oneshot},
    task::{AbortHandle, JoinSet},
    time::{Instant, timeout},
};

use super::{Connector, PoolClient};
use crate::{
    cloud::Identity,
    controller::{
        cache::{Cache, CountState},
        kubernetes::Object,
        lock,
    },
    decide::Count,
    model::Fault,
    plan::impact::{Question, Tally},
    resource::{Impact, Spec},
};

/// A small pool is counted within this, and then needs no second reconcile.
const PATIENCE: Duration = Duration::from_millis(250);
/// An answer that waited longer for its reconcile is no longer one from just before the write.
const FRESH_FOR: Duration = Duration::from_secs(60);

pub struct Counter {
    connector: Arc<Connector>,
    cache: Arc<Cache>,
    permits: Arc<Semaphore>,
    /// So that the end of a term ends them.
    tasks: Mutex<JoinSet<()>>,
}

impl Counter {
    pub fn new(connector: Arc<Connector>, cache: Arc<Cache>, concurrency: NonZeroU16) -> Self {
        Self { connector, cache, permits: Arc::new(Semaphore::new(concurrency.get().into())), tasks: Mutex::default() }
    }

    /// An answer that has been given before is given again for `max_age`.
    pub async fn count(&self, object: &Arc<Object>, spec: &Spec, question: Question, max_age: Duration) -> Count {
        let known = || {
            self.cache.with_state(&object.key, |state| take(state.count.as_deref_mut()?, &question, max_age)).flatten()
        };
        if let Some(count) = known() {
            return count;
        }
        let (done, mut finished) = oneshot::channel();
        let task = self.spawn(object.clone(), spec.clone(), question.clone(), done);
        let count = CountState { question: question.clone(), task, answer: None, is_delivered: false };
        self.cache.with_state(&object.key, |state| state.count = Some(Box::new(count)));
        timeout(PATIENCE, &mut finished).await.ok();
        finished.close();
        known().unwrap_or(Count::Running)
    }

    fn spawn(&self, object: Arc<Object>, spec: Spec, question: Question, done: oneshot::Sender<()>) -> AbortHandle {
        let (connector, cache, permits) = (self.connector.clone(), self.cache.clone(), self.permits.clone());
        let mut tasks = lock(&self.tasks);
        while tasks.try_join_next().is_some() {}
        tasks.spawn(async move {
            let _permit = permits.acquire().await;
            // Boxed, so that a task that waits its turn is small.
            let answer = Box::pin(read(&connector.client(&object, &spec), &question)).await;
            cache.with_state(&object.key, |state| {
                state.count.as_mut().map(|count| count.answer = Some((answer, Instant::now())))
            });
            if done.send(()).is_err() {
                cache.check_now(&object.key);
            }
        })
    }
}

async fn read(client: &PoolClient<'_>, question: &Question) -> Result<Impact, Fault> {
    let count = |identity: Arc<Identity>| async move {
        let mut tally = Tally::new(question, false);
        let groups = client.account(&identity).people(&client.pool, &question.query(), |user| tally.add(&user)).await?;
        Ok(tally.finish(&groups).0)
    };
    client.call(count).await
}

/// `None` if a new count is needed.
fn take(count: &mut CountState, question: &Question, max_age: Duration) -> Option<Count> {
    if count.question != *question {
        return None;
    }
    let Some((answer, at)) = &count.answer else { return Some(Count::Running) };
    if !std::mem::replace(&mut count.is_delivered, true) && at.elapsed() < FRESH_FOR {
        return Some(Count::Fresh(answer.clone()));
    }
    let lasts = match answer {
        Err(fault) if !fault.cause.is_refusal() => fault.retry_after.unwrap_or_default(),
        _ => max_age,
    };
    (at.elapsed() < lasts).then(|| Count::Cached(answer.clone()))
}
