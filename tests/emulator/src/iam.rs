//! Who is calling and what they may do, and the three ways to get a token.

use std::collections::HashMap;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::behaviour::Behaviour;
use crate::cloud::new_id;
use crate::keys;
use crate::request::Request;
use crate::status::{INVALID_ARGUMENT, NOT_FOUND, PERMISSION_DENIED, Result, Status, UNAUTHENTICATED, require};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Access {
    Read,
    Write,
}

#[derive(Default)]
pub struct Iam {
    pub tokens: HashMap<String, Token>,
    /// The account of each key id.
    pub keys: HashMap<String, String>,
    /// The only pools that an account may use. An account that is not here may use all.
    pub restrictions: HashMap<String, HashMap<String, Access>>,
    /// For an account and a subject, the audience that the subject's token must have, if any.
    pub federations: HashMap<(String, String), Option<String>>,
    pub attached_account: Option<String>,
}

pub struct Token {
    pub account: String,
    pub expires_at: Timestamp,
}

impl Iam {
    pub fn issue(&mut self, account: &str, expires_at: Timestamp) -> String {
        let token = format!("t1.{}.{}", new_id(""), new_id(""));
        self.tokens.insert(token.clone(), Token { account: account.into(), expires_at });
        token
    }

    pub fn owner(&self, token: &str) -> Option<String> {
        self.tokens.get(token).map(|token| token.account.clone())
    }

    pub fn authorize(&self, request: &Request, needed: Access, now: Timestamp) -> Result<()> {
        let token = request.bearer().and_then(|token| self.tokens.get(token));
        let token = token.ok_or_else(|| Status::new(UNAUTHENTICATED, "The token is invalid"))?;
        require(now < token.expires_at, UNAUTHENTICATED, "The token has expired")?;
        let allowed = match (self.restrictions.get(&token.account), &request.pool) {
            (Some(pools), Some(pool)) => pools.get(pool).is_some_and(|access| *access >= needed),
            _ => true,
        };
        require(allowed, PERMISSION_DENIED, "Permission denied")
    }

    pub fn token_for_key(
        &mut self,
        request: &Request,
        scheme: &str,
        now: Timestamp,
        behaviour: &Behaviour,
    ) -> Result<Value> {
        require(request.header("authorization").is_none(), INVALID_ARGUMENT, "This call takes no Authorization")?;
        let body = request.json();
        let text = body["jwt"].as_str().filter(|jwt| jwt.len() <= 8000 && body == json!({"jwt": jwt}));
        let jwt = text.and_then(Jwt::parse).ok_or_else(|| Status::invalid("The body must hold a jwt, and no more"))?;
        let check = |holds, why: &str| require(holds, UNAUTHENTICATED, why);

        check(jwt.header["alg"] == "PS256" && jwt.header["typ"] == "JWT", "The JWT must be of type JWT, by PS256")?;
        let account = jwt.header["kid"].as_str().and_then(|id| self.keys.get(id)).cloned();
        let account = account.ok_or_else(|| Status::new(UNAUTHENTICATED, "The key was not found"))?;
        check(keys::verifies(jwt.signed.as_bytes(), &jwt.signature), "JWT signature validation fails")?;
        check(jwt.claims["iss"] == account, "The issuer is not the key's account")?;
        let own_url = format!("{scheme}://{}/iam/v1/tokens", request.header("host").unwrap_or_default());
        check(jwt.has_audience(behaviour.jwt_audience.as_ref().unwrap_or(&own_url)), "Invalid audience")?;
        let (issued, expires) = (jwt.time("iat")?, jwt.time("exp")?);
        check(expires.saturating_sub(issued) <= 3600, "The JWT lives longer than an hour")?;
        check((issued..expires).contains(&now.as_second()), "The JWT is not valid now")?;

        let expires_at = now + behaviour.token_lifetime;
        Ok(json!({"iamToken": self.issue(&account, expires_at), "expiresAt": expires_at}))
    }

    /// The subject token's signature is not checked: that would need the cluster's keys.
    pub fn exchange(&mut self, request: &Request, now: Timestamp, behaviour: &Behaviour) -> Result<Value> {
        let is_form = request.header("content-type").is_some_and(|kind| kind.contains("x-www-form-urlencoded"));
        require(is_form, INVALID_ARGUMENT, "The body must be a form")?;
        for (name, value) in [
            ("grant_type", "urn:ietf:params:oauth:grant-type:token-exchange"),
            ("requested_token_type", "urn:ietf:params:oauth:token-type:access_token"),
            ("subject_token_type", "urn:ietf:params:oauth:token-type:id_token"),
        ] {
            require(request.form(name).as_deref() == Some(value), INVALID_ARGUMENT, format!("{name} must be {value}"))?;
        }
        let account = request.form("audience").unwrap_or_default();
        let text = request.form("subject_token").unwrap_or_default();
        let jwt = Jwt::parse(&text).ok_or_else(|| Status::invalid("subject_token is not a JWT"))?;
        let subject = jwt.claims["sub"].as_str().unwrap_or_default();
        let audience = self.federations.get(&(account.clone(), subject.into()));
        let audience = audience.ok_or_else(|| Status::new(UNAUTHENTICATED, "No such federated credential"))?;
        require(audience.as_ref().is_none_or(|own| jwt.has_audience(own)), UNAUTHENTICATED, "Invalid audience")?;
        require(now.as_second() < jwt.time("exp")?, UNAUTHENTICATED, "The subject token has expired")?;
        Ok(self.access_token(&account, now, behaviour))
    }

    pub fn token_for_instance(&mut self, request: &Request, now: Timestamp, behaviour: &Behaviour) -> Result<Value> {
        require(request.header("metadata-flavor") == Some("Google"), PERMISSION_DENIED, "Metadata-Flavor is missing")?;
        let account = self.attached_account.clone().ok_or_else(|| Status::new(NOT_FOUND, "No service account"))?;
        Ok(self.access_token(&account, now, behaviour))
    }

    fn access_token(&mut self, account: &str, now: Timestamp, behaviour: &Behaviour) -> Value {
        let token = self.issue(account, now + behaviour.token_lifetime);
        json!({"access_token": token, "token_type": "Bearer", "expires_in": behaviour.token_lifetime.as_secs()})
    }
}

struct Jwt<'a> {
    header: Value,
    claims: Value,
    signed: &'a str,
    signature: Vec<u8>,
}

impl<'a> Jwt<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (signed, signature) = text.rsplit_once('.')?;
        let (header, claims) = signed.split_once('.')?;
        let bytes = |part| BASE64_URL_SAFE_NO_PAD.decode(part).ok();
        let object = |part| serde_json::from_slice(&bytes(part)?).ok();
        Some(Self { header: object(header)?, claims: object(claims)?, signed, signature: bytes(signature)? })
    }

    fn has_audience(&self, audience: &str) -> bool {
        let claim = &self.claims["aud"];
        claim == audience || claim.as_array().is_some_and(|all| all.iter().any(|one| one == audience))
    }

    fn time(&self, claim: &str) -> Result<i64> {
        self.claims[claim].as_i64().ok_or_else(|| Status::new(UNAUTHENTICATED, format!("The JWT has no {claim}")))
    }
}
