//! A credential with its IAM tokens. Whoever shares the `Identity` shares the tokens, so no lookup by key id exists
//! that a stranger could satisfy.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use secrecy::SecretString;
use tokio::sync::Mutex;

use super::Credential;
use crate::model::{Fault, Region};

/// Those who waited for a failed sign-in get its result for this long, rather than try in turn.
const FAILURE_SHARED_FOR: Duration = Duration::from_millis(500);

const RENEWAL_RETRY: Duration = Duration::from_secs(60);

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
        if let Some(issued) = slot.issued.as_mut().filter(|issued| now < issued.expires_at) {
            let token = issued.token.clone();
            if now < issued.renew_at {
                return Ok(token);
            }
            // While the old token lasts, nobody waits for its renewal but the one who tries, and a failure harms nobody.
            issued.renew_at = now + RENEWAL_RETRY;
            drop(slot);
            let Ok(issued) = sign_in.await else { return Ok(token) };
            return Ok(self.slot(region).lock().await.issued.insert(issued).token.clone());
        }
        if let Some((fault, _)) = slot.failure.as_ref().filter(|(_, until)| now < *until) {
            return Err(fault.clone());
        }
        let result = sign_in.await;
        slot.failure = result
            .as_ref()
            .err()
            .map(|fault| (fault.clone(), Instant::now() + fault.retry_after.unwrap_or(FAILURE_SHARED_FOR)));
        Ok(slot.issued.insert(result?).token.clone())
    }

    /// Drops a token that the cloud refused, unless another caller has replaced it already.
    pub(super) async fn forget(&self, region: Region, refused: &Token) {
        self.slot(region).lock().await.issued.take_if(|issued| Arc::ptr_eq(&issued.token, refused));
    }
}
