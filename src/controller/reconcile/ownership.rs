//! The I/O of ownership: claiming a pool, and looking for a resource that would take it over.

use std::time::Duration;

use kube::{Api, api::ListParams};

use crate::{
    controller::{
        cache::Cache,
        cloud::{Connector, PoolClient},
        kubernetes::{Cluster, Error, Key, Object, with_deadline},
    },
    decide::{Claim, Seen},
    model::{Cause, Fault, Pool},
    resource::{Mode, Spec},
};

/// The claim comes after the read, so that only a resource with access to the pool can take it.
pub async fn read_and_claim(
    cloud: &PoolClient<'_>,
    cache: &Cache,
    key: &Key,
    mode: Mode,
    operation_timeout: Duration,
) -> Seen {
    // Before the read, which must show what that Operation did.
    check_on_orphan(cloud, cache, operation_timeout).await;
    let live = match cloud.read().await {
        Ok(live) => live,
        Err(fault) => return Seen::ReadFailed(fault),
    };
    if mode == Mode::Observe {
        return Seen::Settings(live, Claim::NotSought);
    }
    let claim = cache.with_claims(|claims| match claims.take(&cloud.pool, key) {
        Ok(()) if claims.orphan(&cloud.pool).is_some() => Claim::Inherited,
        Ok(()) => Claim::Ours,
        Err(owner) => Claim::Theirs((owner.namespace() == key.namespace()).then(|| owner.name().to_owned())),
    });
    Seen::Settings(live, claim)
}

/// The pool's previous owner may have left an Operation running.
async fn check_on_orphan(cloud: &PoolClient<'_>, cache: &Cache, timeout: Duration) {
    cache.with_claims(|claims| claims.forget_orphans(|_, since| since.elapsed() > timeout));
    let Some(id) = cache.with_claims(|claims| claims.orphan(&cloud.pool)) else { return };
    if cloud.poll(&id).await.map_or_else(|fault| fault.cause == Cause::NotFound, |operation| operation.done) {
        cache.with_claims(|claims| claims.forget_orphans(|pool, _| *pool == cloud.pool));
    }
}

/// Asks the API server, not the cache: a renamed copy may be a moment old, or belong to another shard.
pub async fn has_successor(cluster: &Cluster, cloud: &Connector, owner: &Object, spec: &Spec) -> Result<bool, Fault> {
    let pool = spec.pool();
    for api in cluster.apis() {
        let others = match naming(&api, &pool).await {
            Ok(others) => others,
            // Nothing in a namespace that is closed to the operator could take over.
            Err(Error::Forbidden(_)) if api.namespace().is_some_and(|namespace| namespace != owner.key.namespace()) => {
                continue;
            }
            Err(error) => return Err(Fault::new(Cause::Unavailable, error.to_string())),
        };
        for other in others.iter().filter(|other| other.key != owner.key && !other.is_deleting()) {
            if would_manage(cloud, owner, other).await? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

async fn would_manage(cloud: &Connector, owner: &Object, other: &Object) -> Result<bool, Fault> {
    let read = match other.spec() {
        Ok(spec) if spec.mode == Mode::Observe => return Ok(false),
        Ok(spec) if !spec.suspend => Some(cloud.client(other, &spec).read().await),
        _ => None,
    };
    match read {
        Some(Ok(live)) => Ok(live.is_some()),
        // One that cannot be tried, perhaps because its Secret is a moment late, gets the benefit of the doubt if it is
        // a neighbour or has read the pool before.
        None | Some(Err(Fault { cause: Cause::NoCredentials, .. })) => Ok(other.key.namespace()
            == owner.key.namespace()
            || other.status().is_ok_and(|status| status.has_seen_settings())),
        Some(Err(Fault {
            cause: Cause::IdentityNotAllowed | Cause::Unauthenticated | Cause::PermissionDenied,
            ..
        })) => Ok(false),
        // In doubt, nothing is deleted.
        Some(Err(fault)) => Err(fault),
    }
}

async fn naming(api: &Api<Object>, pool: &Pool) -> Result<Vec<Object>, Error> {
    let everything = ListParams::default().limit(250);
    let selected = everything.clone().fields(&format!("spec.subjectContainerId={}", pool.id));
    // Kubernetes before 1.31 cannot select by a field of the spec.
    match list(api, selected, pool).await {
        Err(_) => list(api, everything, pool).await,
        found => found,
    }
}

async fn list(api: &Api<Object>, mut params: ListParams, pool: &Pool) -> Result<Vec<Object>, Error> {
    let mut found = Vec::new();
    loop {
        let page = with_deadline(api.list(&params)).await?;
        found.extend(page.items.into_iter().filter(|object| object.spec_part().as_ref() == Some(pool)));
        params.continue_token = page.metadata.continue_.filter(|token| !token.is_empty());
        if params.continue_token.is_none() {
            return Ok(found);
        }
    }
}
