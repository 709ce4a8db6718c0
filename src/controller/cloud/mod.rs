//! The cloud as one resource reaches it: with its own identity, and never sooner than the cloud asked.

mod agent_runs;
mod counter;
mod identities;

use std::sync::Arc;

pub use agent_runs::AgentRuns;
pub use counter::Counter;
use identities::Source;
pub use identities::{Identities, IdentityConfig};
use tokio::time::Instant;

use super::{
    cache::Cache,
    kubernetes::{Leadership, Object},
};
use crate::{
    cloud::{Account, Cloud, Identity},
    model::{Call, Cause, Fault, Live, Operation, Pool},
    resource::{Credentials, Spec},
};

pub struct Connector {
    cloud: Arc<Cloud>,
    pub identities: Identities,
    leadership: Arc<Leadership>,
    cache: Arc<Cache>,
}

pub struct PoolClient<'a> {
    connector: &'a Connector,
    object: &'a Object,
    source: Source,
    pub pool: Pool,
}

impl Connector {
    pub fn new(cloud: Arc<Cloud>, identities: Identities, leadership: Arc<Leadership>, cache: Arc<Cache>) -> Self {
        Self { cloud, identities, leadership, cache }
    }

    pub fn client<'a>(&'a self, object: &'a Object, spec: &Spec) -> PoolClient<'a> {
        self.client_with(object, spec.pool(), spec.credentials.clone())
    }

    fn client_with<'a>(&'a self, object: &'a Object, pool: Pool, credentials: Credentials) -> PoolClient<'a> {
        PoolClient { connector: self, object, source: Source::new(object.key.namespace(), credentials), pool }
    }
}

impl PoolClient<'_> {
    pub async fn read(&self) -> Result<Option<Live>, Fault> {
        self.obey(self.call(|identity| async move { self.account(&identity).settings(&self.pool).await }).await)
    }

    pub async fn poll(&self, id: &str) -> Result<Operation, Fault> {
        self.obey(self.call(|identity| async move { self.account(&identity).operation(id).await }).await)
    }

    pub async fn send(&self, call: &Call, key: &str) -> Result<Operation, Fault> {
        let may_write = || self.connector.leadership.is_leader();
        self.obey(
            self.call(|identity| async move { self.account(&identity).write(&self.pool, call, key, may_write).await })
                .await,
        )
    }

    fn account<'b>(&'b self, identity: &'b Identity) -> Account<'b> {
        self.connector.cloud.account(identity, self.pool.region)
    }

    /// If the cloud turns the identity away, the Secret is read again at once, in case it was rotated or withdrawn. Only
    /// then is the call tried once more, with a new token.
    async fn call<T, F: Future<Output = Result<T, Fault>>>(
        &self,
        call: impl Fn(Arc<Identity>) -> F,
    ) -> Result<T, Fault> {
        self.check_throttle()?;
        let (identities, is_deleting) = (&self.connector.identities, self.object.is_deleting());
        let identity = identities.get(&self.source, None, is_deleting).await?;
        let began = Instant::now();
        let fault = match call(identity.clone()).await {
            Err(fault) if matches!(fault.cause, Cause::Unauthenticated | Cause::PermissionDenied) => fault,
            result => return result,
        };
        let fresh = identities.get(&self.source, Some(began), is_deleting).await?;
        let has_new_token =
            !Arc::ptr_eq(&identity, &fresh) || (fault.cause == Cause::Unauthenticated && fresh.can_renew());
        if has_new_token { call(fresh).await } else { Err(fault) }
    }

    fn check_throttle(&self) -> Result<(), Fault> {
        let now = Instant::now();
        let fault = self.connector.cache.with_state(&self.object.key, |state| {
            state.throttled.take_if(|throttled| throttled.0 <= now);
            state.throttled.as_deref().map(|(end, fault)| Fault { retry_after: Some(*end - now), ..fault.clone() })
        });
        fault.flatten().map_or(Ok(()), Err)
    }

    /// A Retry-After on these calls pauses all of the resource's. One on a list pauses only that list.
    fn obey<T>(&self, result: Result<T, Fault>) -> Result<T, Fault> {
        if let Err(fault @ Fault { retry_after: Some(pause), .. }) = &result {
            let throttled = Some(Box::new((Instant::now() + *pause, fault.clone())));
            self.connector.cache.with_state(&self.object.key, |state| state.throttled = throttled);
        }
        result
    }
}
