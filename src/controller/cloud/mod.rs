//! The cloud calls of one resource: made with its identity, and never sooner than the cloud asked.

use std::sync::Arc;

use tokio::time::Instant;

use super::{Context, identities::Source, object::Object};
use crate::{
    cloud::{Account, Identity},
    decide::{Claim, Seen},
    model::{Call, Cause, Fault, Live, Operation, Pool, SessionList},
    resource::{Mode, Spec},
};

pub struct Calls<'a> {
    context: &'a Context,
    object: &'a Object,
    spec: &'a Spec,
    pool: Pool,
}

impl<'a> Calls<'a> {
    pub fn new(context: &'a Context, object: &'a Object, spec: &'a Spec) -> Self {
        Self { context, object, spec, pool: spec.pool() }
    }

    pub async fn read(&self) -> Result<Option<Live>, Fault> {
        self.note_pause(self.call(|identity| async move { self.account(&identity).settings(&self.pool).await }).await)
    }

    pub async fn poll(&self, id: &str) -> Result<Operation, Fault> {
        self.note_pause(self.call(|identity| async move { self.account(&identity).operation(id).await }).await)
    }

    pub async fn send(&self, call: &Call, key: &str) -> Result<Operation, Fault> {
        let may_write = || self.context.tenure.is_leader();
        self.note_pause(
            self.call(|identity| async move { self.account(&identity).write(&self.pool, call, key, may_write).await })
                .await,
        )
    }

    /// A Retry-After on this call pauses no other, since it must never delay Ready.
    pub async fn sessions(&self) -> Result<SessionList, Fault> {
        self.call(|identity| async move { self.account(&identity).sessions(&self.pool).await }).await
    }

    /// The claim comes after the read, so that only a resource with access to the pool can take it.
    pub async fn read_and_claim(&self) -> Seen {
        // Before the read, which must show what that Operation did.
        self.check_on_orphan().await;
        let live = match self.read().await {
            Ok(live) => live,
            Err(fault) => return Seen::ReadFailed(fault),
        };
        if self.spec.mode == Mode::Observe {
            return Seen::Settings(live, Claim::NotSought);
        }
        let (key, mut store) = (&self.object.key, self.context.store());
        let claim = match store.claims.take(&self.pool, key) {
            Ok(()) if store.claims.orphan(&self.pool).is_some() => Claim::Inherited,
            Ok(()) => Claim::Ours,
            Err(holder) => Claim::Theirs((holder.namespace() == key.namespace()).then(|| holder.name().to_owned())),
        };
        Seen::Settings(live, claim)
    }

    /// The pool's previous holder may have left an Operation running.
    async fn check_on_orphan(&self) {
        let timeout = self.context.config.operation_timeout;
        self.context.store().claims.forget_orphans(|_, since| since.elapsed() > timeout);
        let Some(id) = self.context.store().claims.orphan(&self.pool) else { return };
        if self.poll(&id).await.map_or_else(|fault| fault.cause == Cause::NotFound, |operation| operation.done) {
            self.context.store().claims.forget_orphans(|pool, _| *pool == self.pool);
        }
    }

    fn account<'b>(&'b self, identity: &'b Identity) -> Account<'b> {
        self.context.cloud.account(identity, self.pool.region)
    }

    /// If the cloud turns the identity away, the Secret is read again at once, in case it was rotated or withdrawn. Only
    /// then is the call tried once more, with a new token.
    async fn call<T, F: Future<Output = Result<T, Fault>>>(
        &self,
        call: impl Fn(Arc<Identity>) -> F,
    ) -> Result<T, Fault> {
        self.check_pause()?;
        let source = Source::new(self.object.key.namespace(), self.spec.credentials.clone());
        let identity = self.context.identity(&source, None, self.object.is_deleting()).await?;
        let began = Instant::now();
        let result = call(identity.clone()).await;
        let Err(Fault { cause: cause @ (Cause::Unauthenticated | Cause::PermissionDenied), .. }) = result else {
            return result;
        };
        let fresh = self.context.identity(&source, Some(began), self.object.is_deleting()).await?;
        let has_new_token = !Arc::ptr_eq(&identity, &fresh) || (cause == Cause::Unauthenticated && fresh.can_renew());
        if has_new_token { call(fresh).await } else { result }
    }

    fn check_pause(&self) -> Result<(), Fault> {
        let mut store = self.context.store();
        let Some(entry) = store.entry(&self.object.key) else { return Ok(()) };
        let now = Instant::now();
        entry.pause.take_if(|pause| pause.0 <= now);
        entry
            .pause
            .as_deref()
            .map_or(Ok(()), |(end, fault)| Err(Fault { retry_after: Some(*end - now), ..fault.clone() }))
    }

    fn note_pause<T>(&self, result: Result<T, Fault>) -> Result<T, Fault> {
        if let Err(fault @ Fault { retry_after: Some(pause), .. }) = &result
            && let Some(entry) = self.context.store().entry(&self.object.key)
        {
            entry.pause = Some(Box::new((Instant::now() + *pause, fault.clone())));
        }
        result
    }
}
