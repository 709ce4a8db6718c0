//! Turns each kind of credential into an IAM token.

use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use reqwest::Method;
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::{
    Cloud, Credential, SubjectTokens, credential::AuthorizedKey, endpoints::Service, http::Reply, identity::Issued,
};
use crate::model::{Cause, Fault, Region};

const HOUR: Duration = Duration::from_secs(3600);
/// The account that is attached to a machine can change at any time.
const METADATA_TOKEN_REUSE: Duration = Duration::from_secs(60);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct IamToken {
    iam_token: SecretString,
    expires_at: Option<Timestamp>,
}

#[derive(Deserialize)]
struct AccessToken {
    access_token: SecretString,
    #[serde(default)]
    expires_in: Json,
}

impl AccessToken {
    fn issued(self, longest_reuse: Duration) -> Issued {
        let seconds = self.expires_in.as_u64().or_else(|| self.expires_in.as_str()?.parse().ok());
        issued(self.access_token, seconds.map_or(HOUR, Duration::from_secs), longest_reuse)
    }
}

fn issued(token: SecretString, lifetime: Duration, longest_reuse: Duration) -> Issued {
    let (now, lifetime) = (Instant::now(), lifetime.min(12 * HOUR));
    Issued { token: token.into(), renew_at: now + longest_reuse.min(lifetime / 2), expires_at: now + lifetime }
}

impl Cloud {
    pub(super) async fn sign_in(&self, credential: &Credential, region: Region) -> Result<Issued, Fault> {
        match credential {
            Credential::Token(token) => Ok(issued(token.clone(), HOUR, HOUR)),
            Credential::Key(key) => self.exchange_key(key, region).await,
            Credential::Federated { service_account_id, subject_tokens } => {
                self.exchange_subject_token(service_account_id, subject_tokens, region).await
            }
            Credential::Metadata => self.ask_metadata_service(region).await,
        }
    }

    async fn exchange_key(&self, key: &AuthorizedKey, region: Region) -> Result<Issued, Fault> {
        let url = self.endpoints.url(Service::Iam, region, &["iam", "v1", "tokens"])?;
        let audience = self.jwt_audience.clone().unwrap_or_else(|| url.to_string());
        let request = self.http.request(Service::Iam, Method::POST, url).await?;
        let jwt = key
            .sign(&audience, Timestamp::now())
            .map_err(|error| Fault::new(Cause::NoCredentials, format!("the key cannot be used: {error}")))?;
        let request = request.json(&json!({"jwt": jwt.expose_secret()}));
        let reply = self.http.exchange("create_token", request, jwt.expose_secret()).await?;
        let advice = || format!("{}{}", clock_advice(&reply), self.audience_advice(region));
        let token: IamToken = reply.parse().map_err(|fault| refused(fault, "the authorized key", &advice()))?;
        // The expiry is on the server's clock.
        let skew = reply.clock_skew().unwrap_or_default();
        let lifetime = token.expires_at.and_then(|end| (end.duration_since(Timestamp::now()) + skew).try_into().ok());
        Ok(issued(token.iam_token, lifetime.unwrap_or(HOUR), HOUR))
    }

    /// The key names the URL that it is sent to, and the service behind another address may expect its own.
    fn audience_advice(&self, region: Region) -> &'static str {
        match (&self.jwt_audience, &self.endpoints.iam, region) {
            (Some(_), ..) => "; check --jwt-audience too",
            (None, None, Region::Ru) => "",
            _ => {
                "; at this address the service may also need --jwt-audience https://iam.api.cloud.yandex.net/iam/v1/tokens"
            }
        }
    }

    async fn exchange_subject_token(
        &self,
        account: &str,
        tokens: &SubjectTokens,
        region: Region,
    ) -> Result<Issued, Fault> {
        let url = self.endpoints.url(Service::TokenExchange, region, &["oauth", "token"])?;
        let subject_token = tokens().await?;
        let request = self.http.request(Service::TokenExchange, Method::POST, url).await?.form(&[
            ("grant_type", "urn:ietf:params:oauth:grant-type:token-exchange"),
            ("requested_token_type", "urn:ietf:params:oauth:token-type:access_token"),
            ("audience", account),
            ("subject_token", subject_token.expose_secret()),
            ("subject_token_type", "urn:ietf:params:oauth:token-type:id_token"),
        ]);
        let reply = self.http.exchange("exchange_token", request, subject_token.expose_secret()).await?;
        let advice = "check the federation's issuer and audiences, and the federated credential's subject";
        let token: AccessToken = reply.parse().map_err(|fault| refused(fault, "the ServiceAccount's token", advice))?;
        Ok(token.issued(HOUR))
    }

    async fn ask_metadata_service(&self, region: Region) -> Result<Issued, Fault> {
        let path = ["computeMetadata", "v1", "instance", "service-accounts", "default", "token"];
        let url = self.endpoints.url(Service::Metadata, region, &path)?;
        let request = self.http.request(Service::Metadata, Method::GET, url).await?;
        let request = request.header("Metadata-Flavor", "Google").timeout(Duration::from_secs(5));
        let token =
            self.http.exchange("metadata_token", request, "").await.and_then(|reply| reply.parse::<AccessToken>());
        token.map(|token| token.issued(METADATA_TOKEN_REUSE)).map_err(|fault| Fault {
            cause: Cause::NoCredentials,
            message: format!(
                "the metadata service gave no token ({}); attach a service account to the node, start the operator \
                 with --key-file, or set spec.credentials",
                fault.message
            ),
            ..fault
        })
    }
}

/// Whatever a token service refuses with, NOT_FOUND included, says nothing about the pool.
fn refused(fault: Fault, what: &str, advice: &str) -> Fault {
    if fault.cause.is_transient() {
        return Fault { message: format!("no IAM token was issued: {}", fault.message), ..fault };
    }
    Fault {
        cause: Cause::Unauthenticated,
        message: format!("{what} was refused ({}); {advice}", fault.message),
        ..fault
    }
}

fn clock_advice(reply: &Reply) -> String {
    match reply.clock_skew().filter(|skew| skew.abs() > SignedDuration::from_mins(1)) {
        Some(skew) => {
            let minutes = (skew.abs().as_secs() + 30) / 60;
            let side = if skew.is_positive() { "ahead of" } else { "behind" };
            format!("this machine's clock is about {minutes} min {side} the cloud's, so correct the clock")
        }
        None => "check that the key still exists, and that this machine's clock is right".to_owned(),
    }
}
