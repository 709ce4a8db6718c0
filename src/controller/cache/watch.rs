//! Keeps the store equal to the cluster, with kube-runtime's watcher.

use std::{collections::HashSet, sync::Arc, time::Duration};

use futures::{
    FutureExt, StreamExt,
    future::{join_all, select_all},
};
use kube::{
    Api,
    runtime::watcher::{self, Event, watcher},
};
use tokio::sync::watch;

use super::{
    Context,
    object::{Key, Resource},
};
use crate::{decide::healing_pause, model::text};

/// The server ends each watch after this long, and the watcher gives up on one that stays silent 5 s longer.
const WATCH_SECONDS: u32 = 30;
/// A page is held in memory several times over while it is parsed.
const PAGE_SIZE: u32 = 250;

/// Never returns.
pub async fn run(context: Arc<Context>) {
    let scopes = context.cluster.scopes(&context.config.namespaces);
    let (senders, receivers): (Vec<_>, Vec<_>) = scopes.iter().map(|_| watch::channel(Listing::Pending)).unzip();
    let watches =
        scopes.into_iter().zip(senders).map(|((namespace, api), listing)| follow(&context, namespace, api, listing));
    tokio::join!(join_all(watches), open_for_work(&context, receivers));
}

#[derive(Clone, Copy, PartialEq)]
enum Listing {
    Pending,
    Forbidden,
    Done,
}

/// A deleted namespace takes the operator's Role in it along. That must not stop the work in the others.
async fn open_for_work(context: &Context, mut listings: Vec<watch::Receiver<Listing>>) {
    let any_done = select_all(
        listings.iter_mut().map(|listing| listing.wait_for(|state| *state == Listing::Done).map(drop).boxed()),
    );
    any_done.map(drop).await;
    for listing in &mut listings {
        listing.wait_for(|state| *state != Listing::Pending).map(drop).await;
    }
    let resources = context.change_store(|store| {
        store.is_complete = true;
        store.entries().count()
    });
    context.health.set_ready(true);
    tracing::info!(resources, "watching");
}

async fn follow(context: &Context, namespace: Option<&str>, api: Api<Resource>, listing: watch::Sender<Listing>) {
    let label_selector = context.config.selector.clone();
    let config =
        watcher::Config { label_selector, ..watcher::Config::default() }.timeout(WATCH_SECONDS).page_size(PAGE_SIZE);
    let start = || watcher(api.clone(), config.clone()).boxed();
    let (mut events, mut failures) = (start(), 0_u32);
    let mut unlisted: HashSet<Key> = HashSet::new();
    while let Some(event) = events.next().await {
        match event {
            Ok(Event::Apply(resource)) => {
                failures = 0;
                context.change_store(|store| store.observe(&resource.object, false));
            }
            Ok(Event::Delete(resource)) => context.change_store(|store| store.remove(&resource.object.key)),
            Ok(Event::Init) => {
                let in_scope = |key: &Key| namespace.is_none_or(|namespace| namespace == key.namespace());
                unlisted = context.store().entries().map(|entry| entry.object.key.clone()).filter(in_scope).collect();
            }
            Ok(Event::InitApply(resource)) => {
                unlisted.remove(&resource.object.key);
                context.change_store(|store| store.observe(&resource.object, true));
            }
            Ok(Event::InitDone) => {
                context.change_store(|store| std::mem::take(&mut unlisted).iter().for_each(|key| store.remove(key)));
                listing.send_replace(Listing::Done);
            }
            Err(error) => {
                failures = failures.saturating_add(1);
                tracing::warn!(namespace, error = text::with_causes(&error), "the watch failed; {}", advice(&error));
                match &error {
                    // The watcher would ask for the same lost version for ever.
                    watcher::Error::WatchStartFailed(kube::Error::Api(status)) if status.code == 410 => {
                        events = start()
                    }
                    watcher::Error::InitialListFailed(kube::Error::Api(status)) if status.code == 403 => {
                        listing.send_replace(Listing::Forbidden);
                    }
                    _ => {}
                }
                tokio::time::sleep(healing_pause(failures, fastrand::u128(..)).min(Duration::from_secs(10))).await;
            }
        }
    }
}

fn advice(error: &watcher::Error) -> &'static str {
    match error {
        watcher::Error::InitialListFailed(kube::Error::Api(status)) => match status.code {
            400 => "check --selector",
            403 => "grant list and watch on synchronizationsettings, or narrow the operator with --namespace",
            404 => "install the CRD: idsync crd | kubectl apply --server-side -f -",
            _ => "retrying",
        },
        _ => "retrying",
    }
}
