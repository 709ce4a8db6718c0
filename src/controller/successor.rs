//! Before settings are deleted: is there another resource that would take them over?

use kube::{Api, api::ListParams};

use super::{
    Context,
    calls::Calls,
    cluster::{Error, in_time},
    object::{Object, Resource},
};
use crate::{
    api::{Cause, Fault, Pool},
    resource::{Mode, Reason, Spec},
};

/// Asks the API server, not the cache: a renamed copy may be a moment old, or belong to another shard.
pub async fn exists(context: &Context, holder: &Object, spec: &Spec) -> Result<bool, Fault> {
    let pool = spec.pool();
    for (_, api) in context.cluster.scopes(&context.config.namespaces) {
        let others = naming(&api, &pool).await.map_err(|error| {
            Fault::new(Cause::Unavailable, format!("cannot look for another resource that manages this pool: {error}"))
        })?;
        for other in others.iter().filter(|other| other.key != holder.key && !other.is_deleting()) {
            if would_manage(context, holder, other).await? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

async fn would_manage(context: &Context, holder: &Object, other: &Object) -> Result<bool, Fault> {
    match other.spec() {
        Ok(spec) if spec.mode == Mode::Observe => Ok(false),
        Ok(spec) if !spec.suspend => match Calls::new(context, other, &spec).read().await {
            Ok(live) => Ok(live.is_some()),
            Err(fault) if fault.cause.denies_access() => Ok(false),
            // In doubt, nothing is deleted.
            Err(fault) => Err(fault),
        },
        // One that cannot be tried gets the benefit of the doubt, if it is a neighbour or has read the pool before.
        _ => Ok(other.key.namespace() == holder.key.namespace()
            || other.status().is_ok_and(|status| status.reason() == Some(Reason::Conflict))),
    }
}

async fn naming(api: &Api<Resource>, pool: &Pool) -> Result<Vec<Object>, Error> {
    let everything = ListParams::default().limit(250);
    let selected = everything.clone().fields(&format!("spec.subjectContainerId={}", pool.id));
    // Kubernetes before 1.31 cannot select by a field of the spec.
    match list(api, selected, pool).await {
        Err(_) => list(api, everything, pool).await,
        found => found,
    }
}

async fn list(api: &Api<Resource>, mut params: ListParams, pool: &Pool) -> Result<Vec<Object>, Error> {
    let mut found = Vec::new();
    loop {
        let page = in_time(api.list(&params)).await?;
        found.extend(
            page.items.into_iter().map(|item| item.object).filter(|object| object.spec_part().as_ref() == Some(pool)),
        );
        params.continue_token = page.metadata.continue_.filter(|token| !token.is_empty());
        if params.continue_token.is_none() {
            return Ok(found);
        }
    }
}
