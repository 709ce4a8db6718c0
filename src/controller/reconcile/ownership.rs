//! Before settings are deleted: is there another resource that would take them over?

use kube::{Api, api::ListParams};

use super::{
    Context,
    calls::Calls,
    cluster::{Error, in_time},
    object::{Object, Resource},
};
use crate::{
    model::{Cause, Fault, Pool},
    resource::{Mode, Spec},
};

/// Asks the API server, not the cache: a renamed copy may be a moment old, or belong to another shard.
pub async fn exists(context: &Context, holder: &Object, spec: &Spec) -> Result<bool, Fault> {
    let pool = spec.pool();
    for (namespace, api) in context.cluster.scopes(&context.config.namespaces) {
        let others = match naming(&api, &pool).await {
            Ok(others) => others,
            // Nothing in a namespace that is closed to the operator could take over.
            Err(Error::Forbidden(_)) if namespace.is_some_and(|namespace| namespace != holder.key.namespace()) => {
                continue;
            }
            Err(error) => return Err(Fault::new(Cause::Unavailable, error.to_string())),
        };
        for other in others.iter().filter(|other| other.key != holder.key && !other.is_deleting()) {
            if would_manage(context, holder, other).await? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

async fn would_manage(context: &Context, holder: &Object, other: &Object) -> Result<bool, Fault> {
    let read = match other.spec() {
        Ok(spec) if spec.mode == Mode::Observe => return Ok(false),
        Ok(spec) if !spec.suspend => Some(Calls::new(context, other, &spec).read().await),
        _ => None,
    };
    match read {
        Some(Ok(live)) => Ok(live.is_some()),
        // One that cannot be tried, perhaps because its Secret is a moment late, gets the benefit of the doubt if it is
        // a neighbour or has read the pool before.
        None | Some(Err(Fault { cause: Cause::NoCredentials, .. })) => Ok(other.key.namespace()
            == holder.key.namespace()
            || other.status().is_ok_and(|status| status.has_seen_settings())),
        Some(Err(Fault {
            cause: Cause::IdentityNotAllowed | Cause::Unauthenticated | Cause::PermissionDenied,
            ..
        })) => Ok(false),
        // In doubt, nothing is deleted.
        Some(Err(fault)) => Err(fault),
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
