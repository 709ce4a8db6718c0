//! A credential with its IAM tokens. Whoever shares the `Identity` shares the tokens, so no lookup by key id exists
//! that a stranger could satisfy.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use secrecy::SecretString;
use tokio::sync::Mutex;

use super::Credential;
use crate::api::{Fault, Region};

/// Those who waited for a failed sign-in get its result for this long, rather than try in turn.
const FAILURE_SHARED_FOR: Duration = Duration::from_millis(500);

pub(super) type Token = Arc<SecretString>;

pub(super) struct Issued {
    pub token: Token,
    pub renew_at: Instant,
    pub expires_at: Instant,
}

#[derive(Default)]
struct Slot {
    issued: Option<Issued>,
    failure: Option<(Fault, Instant)>,
}

pub struct Identity {
    pub(super) credential: Credential,
    ru: Mutex<Slot>,
    kz: Mutex<Slot>,
}

impl Identity {
    pub fn new(credential: Credential) -> Self {
        Self { credential, ru: Mutex::default(), kz: Mutex::default() }
    }

    /// Whether signing in again can give another token.
    pub fn can_renew(&self) -> bool {
        !matches!(self.credential, Credential::Token(_))
    }

    fn slot(&self, region: Region) -> &Mutex<Slot> {
        match region {
            Region::Ru => &self.ru,
            Region::Kz => &self.kz,
        }
    }

    /// The cached token, or the result of `sign_in`, which only one caller at a time runs.
    pub(super) async fn token(
        &self,
        region: Region,
        sign_in: impl Future<Output = Result<Issued, Fault>>,
    ) -> Result<Token, Fault> {
        let mut slot = self.slot(region).lock().await;
        let now = Instant::now();
        slot.failure.take_if(|(_, until)| *until <= now);
        if slot.failure.is_none() && slot.issued.as_ref().is_none_or(|issued| issued.renew_at <= now) {
            match sign_in.await {
                Ok(issued) => return Ok(slot.issued.insert(issued).token.clone()),
                Err(fault) => {
                    let until = Instant::now() + fault.retry_after.unwrap_or(FAILURE_SHARED_FOR);
                    slot.failure = Some((fault, until));
                }
            }
        }
        match (&slot.issued, &slot.failure) {
            // A failed early renewal harms nobody while the old token lasts.
            (Some(issued), failure) if failure.is_none() || Instant::now() < issued.expires_at => {
                Ok(issued.token.clone())
            }
            (_, Some((fault, _))) => Err(fault.clone()),
            (_, None) => Err(Fault::new(crate::api::Cause::Unauthenticated, "no IAM token was issued")),
        }
    }

    /// Drops a token that the cloud refused, unless another caller has replaced it already.
    pub(super) async fn forget(&self, region: Region, refused: &Token) {
        self.slot(region).lock().await.issued.take_if(|issued| Arc::ptr_eq(&issued.token, refused));
    }
}
