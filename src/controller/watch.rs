//! Keeps the store equal to the cluster, with kube-runtime's watcher.

use std::{collections::HashSet, sync::Arc, time::Duration};

use futures::{StreamExt, future::join_all};
use kube::{
    Api,
    runtime::watcher::{self, Event, watcher},
};
use tokio::sync::Barrier;

use super::{
    Context,
    object::{Key, Resource},
};
use crate::{api::text, plan::healing_pause};

/// The server ends each watch after this long, and the watcher gives up on one that stays silent 5 s longer.
const WATCH_SECONDS: u32 = 30;
/// A page is held in memory several times over while it is parsed.
const PAGE_SIZE: u32 = 250;

/// Never returns.
pub async fn run(context: Arc<Context>) {
    let scopes = context.cluster.scopes(&context.config.namespaces);
    let all_listed = Barrier::new(scopes.len() + 1);
    let watches = join_all(scopes.into_iter().map(|(namespace, api)| follow(&context, namespace, api, &all_listed)));
    let open_for_work = async {
        all_listed.wait().await;
        let resources = context.change_store(|store| {
            store.is_complete = true;
            store.entries().count()
        });
        context.health.set_ready(true);
        tracing::info!(resources, "watching");
    };
    tokio::join!(watches, open_for_work);
}

async fn follow(context: &Context, namespace: Option<&str>, api: Api<Resource>, all_listed: &Barrier) {
    let label_selector = context.config.selector.clone();
    let config =
        watcher::Config { label_selector, ..watcher::Config::default() }.timeout(WATCH_SECONDS).page_size(PAGE_SIZE);
    let start = || watcher(api.clone(), config.clone()).boxed();
    let (mut events, mut all_listed, mut failures) = (start(), Some(all_listed), 0_u32);
    let mut unlisted: HashSet<Key> = HashSet::new();
    while let Some(event) = events.next().await {
        match event {
            Ok(Event::Apply(resource)) => {
                failures = 0;
                context.change_store(|store| store.observe(resource.object.into(), false));
            }
            Ok(Event::Delete(resource)) => context.change_store(|store| store.remove(&resource.object.key)),
            Ok(Event::Init) => {
                let in_scope = |key: &Key| namespace.is_none_or(|namespace| namespace == key.namespace());
                unlisted = context.store().entries().map(|entry| entry.object.key.clone()).filter(in_scope).collect();
            }
            Ok(Event::InitApply(resource)) => {
                unlisted.remove(&resource.object.key);
                context.change_store(|store| store.observe(resource.object.into(), true));
            }
            Ok(Event::InitDone) => {
                context.change_store(|store| std::mem::take(&mut unlisted).iter().for_each(|key| store.remove(key)));
                if let Some(barrier) = all_listed.take() {
                    barrier.wait().await;
                }
            }
            Err(error) => {
                failures = failures.saturating_add(1);
                tracing::warn!(namespace, error = text::with_causes(&error), "the watch failed; {}", advice(&error));
                // The watcher would ask for the same lost version for ever.
                if matches!(&error, watcher::Error::WatchStartFailed(kube::Error::Api(status)) if status.code == 410) {
                    events = start();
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
