//! Leader election on a Lease, by client-go's rules: every write is guarded by the version that was read, and expiry is
//! measured on this process's own monotonic clock, so clocks need not agree. (kube-lease-manager does neither.)

use std::{sync::Arc, time::Duration};

use jiff::Timestamp;
use k8s_openapi::{api::coordination::v1::Lease, apimachinery::pkg::apis::meta::v1::MicroTime};
use kube::{Api, Client, api::PostParams};
use tokio::time::{Instant, sleep, sleep_until, timeout, timeout_at};

use super::{
    error::{Error, within},
    leadership::{Leadership, Term, host_name},
};

/// By which `idsync doctor` finds the Leases.
pub const LEASE_LABEL: (&str, &str) = ("app.kubernetes.io/name", "idsync");
const LEASE_SECONDS: i32 = 15;
/// A leader stops writing this long after its last renewal was sent, well before a standby may take over.
const TRUSTED_FOR: Duration = Duration::from_secs(11);
const RENEW_EVERY: Duration = Duration::from_secs(2);
/// Two attempts fit between the start of a renewal and the end of the term.
const ATTEMPT: Duration = Duration::from_millis(4400);
const STANDBY_POLL: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub struct Election {
    pub namespace: String,
    pub name: String,
}

pub struct Elector {
    /// `None` without an election.
    candidacy: Option<Candidacy>,
    leadership: Arc<Leadership>,
}

struct Candidacy {
    api: Api<Lease>,
    name: String,
    identity: String,
    /// The Lease as last read or written, and since when it has been so.
    seen: Option<(Lease, Instant)>,
}

impl Elector {
    pub fn new(client: Client, election: Option<Election>, leadership: Arc<Leadership>) -> Self {
        let candidacy = election.map(|Election { namespace, name }| Candidacy {
            api: Api::namespaced(client, &namespace),
            name,
            identity: format!("{}_{}", host_name(), uuid::Uuid::new_v4()),
            seen: None,
        });
        Self { candidacy, leadership }
    }

    /// Completes once this process leads. `standing_by` is called whenever another is found to.
    pub async fn acquire(&mut self, standing_by: impl Fn()) {
        let Some(candidacy) = &mut self.candidacy else {
            return self.leadership.set(Term::Unopposed);
        };
        tracing::info!(lease = candidacy.name, identity = candidacy.identity, "waiting for the Lease");
        loop {
            match candidacy.read_and_claim().await {
                Ok(Some(sent)) => {
                    tracing::info!("became the leader");
                    return self.leadership.set(Term::Until(sent + TRUSTED_FOR));
                }
                Ok(None) | Err(Error::Conflict) => standing_by(),
                Err(error) => {
                    tracing::warn!(%error, "cannot take the Lease; check its namespace and the operator's RBAC")
                }
            }
            sleep(STANDBY_POLL).await;
        }
    }

    /// Completes once the lead is lost.
    pub async fn hold(&mut self) {
        let Some(candidacy) = &mut self.candidacy else {
            return std::future::pending().await;
        };
        while let Term::Until(end) = self.leadership.get() {
            sleep_until(end - TRUSTED_FOR + RENEW_EVERY).await;
            match timeout_at(end, candidacy.renew()).await {
                Ok(Some(sent)) => self.leadership.set(Term::Until(sent + TRUSTED_FOR)),
                Ok(None) | Err(_) => self.leadership.set(Term::Standby),
            }
        }
        tracing::warn!("lost the Lease; writing nothing until it is won again");
    }

    /// Lets a standby take over at once.
    pub async fn release(&mut self) {
        self.leadership.set(Term::Standby);
        if let Some(candidacy) = &mut self.candidacy
            && !matches!(timeout(Duration::from_secs(10), candidacy.release()).await, Ok(Ok(())))
        {
            tracing::warn!("cannot release the Lease; a standby takes over when it runs out");
        }
    }
}

impl Candidacy {
    /// Keeps trying until it knows: when the renewal was sent, or `None` if another holds the Lease.
    async fn renew(&mut self) -> Option<Instant> {
        let mut result = self.claim().await;
        loop {
            let error = match result {
                Ok(sent) => return sent,
                Err(error) => error,
            };
            tracing::warn!(%error, "cannot renew the Lease");
            sleep(Duration::from_millis(100)).await;
            // A read first would use up the time of a slow server's second attempt.
            let is_outdated = matches!(error, Error::Conflict | Error::Gone);
            result = if is_outdated { self.read_and_claim().await } else { self.claim().await };
        }
    }

    async fn read_and_claim(&mut self) -> Result<Option<Instant>, Error> {
        self.read().await?;
        self.claim().await
    }

    async fn read(&mut self) -> Result<(), Error> {
        let lease = within(ATTEMPT, self.api.get_opt(&self.name)).await?;
        self.seen = match (lease, self.seen.take()) {
            (Some(lease), Some((old, since))) if old.spec == lease.spec => Some((lease, since)),
            (Some(lease), _) => Some((lease, Instant::now())),
            // Deleting the Lease does not tell its holder to stop, so its time must still run out.
            (None, seen) => seen.map(|(old, since)| (Lease { spec: old.spec, ..Lease::default() }, since)),
        };
        Ok(())
    }

    async fn claim(&mut self) -> Result<Option<Instant>, Error> {
        let (mut lease, since) = self.seen.clone().unwrap_or_else(|| (Lease::default(), Instant::now()));
        let (spec, now) = (lease.spec.get_or_insert_default(), MicroTime(Timestamp::now()));
        if spec.holder_identity.as_ref() != Some(&self.identity) {
            let duration = spec.lease_duration_seconds.unwrap_or(LEASE_SECONDS).unsigned_abs();
            let is_vacant = spec.holder_identity.as_ref().is_none_or(String::is_empty);
            if !is_vacant && since.elapsed() < Duration::from_secs(duration.into()) {
                return Ok(None);
            }
            spec.holder_identity = Some(self.identity.clone());
            spec.acquire_time = Some(now.clone());
            spec.lease_transitions = Some(spec.lease_transitions.map_or(0, |count| count.saturating_add(1)));
        }
        (spec.renew_time, spec.lease_duration_seconds) = (Some(now), Some(LEASE_SECONDS));
        let sent = Instant::now();
        self.seen = Some((self.write(lease).await?, Instant::now()));
        Ok(Some(sent))
    }

    async fn release(&mut self) -> Result<(), Error> {
        // A renewal that was cut off may have changed the Lease, or may yet.
        for _ in 0..3 {
            let Some((mut lease, _)) = self.seen.clone() else { break };
            if lease.spec.get_or_insert_default().holder_identity.take().as_ref() != Some(&self.identity) {
                break;
            }
            match self.write(lease).await {
                Err(Error::Conflict) => self.read().await?,
                result => return result.map(drop),
            }
        }
        Ok(())
    }

    async fn write(&self, mut lease: Lease) -> Result<Lease, Error> {
        lease.metadata.name = Some(self.name.clone());
        lease.metadata.labels.get_or_insert_default().insert(LEASE_LABEL.0.to_owned(), LEASE_LABEL.1.to_owned());
        match lease.metadata.resource_version {
            Some(_) => within(ATTEMPT, self.api.replace(&self.name, &PostParams::default(), &lease)).await,
            None => within(ATTEMPT, self.api.create(&PostParams::default(), &lease)).await,
        }
    }
}
