//! The things that idsync can sign in with, and how a file or a Secret becomes one. No error quotes the input.

use futures::future::BoxFuture;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use secrecy::SecretString;
use serde_json::{Value as Json, json};

use crate::model::{Fault, unicode};

/// Gives a fresh token of the outside identity provider for each exchange.
pub type SubjectTokens = Box<dyn Fn() -> BoxFuture<'static, Result<SecretString, Fault>> + Send + Sync>;

pub enum Credential {
    Key(AuthorizedKey),
    Token(SecretString),
    Federated { service_account_id: String, subject_tokens: SubjectTokens },
    Metadata,
}

pub struct AuthorizedKey {
    id: String,
    service_account_id: String,
    private_key: EncodingKey,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error(
    "it holds {0}; idsync needs a service account's authorized key (the JSON file from `yc iam key create`) or an IAM token"
)]
pub struct WrongKind(&'static str);

impl Credential {
    /// An authorized key or an IAM token, as an editor or a shell may have saved it.
    pub fn parse(bytes: &[u8]) -> Result<Self, WrongKind> {
        let text = unicode::decode(bytes).map_err(|_| WrongKind("bytes that are not text"))?;
        let text = text.trim_start_matches('\u{feff}').trim();
        if text.starts_with('{') {
            let json = serde_json::from_str(text).map_err(|_| WrongKind("malformed JSON"))?;
            return AuthorizedKey::parse(&json).map(Self::Key);
        }
        let starts_with = |prefixes: &[&str]| prefixes.iter().any(|prefix| text.starts_with(prefix));
        if text.is_empty() {
            Err(WrongKind("nothing"))
        } else if text.contains("PRIVATE KEY-----") {
            Err(WrongKind("a private key without its key id and service account"))
        } else if starts_with(&["YC", "access_key", "[default]"]) {
            Err(WrongKind("a static access key"))
        } else if starts_with(&["AQVN", "api_key"]) {
            Err(WrongKind("an API key"))
        } else if starts_with(&["y0_", "y1_", "y2_", "y3_"]) {
            Err(WrongKind("an OAuth token"))
        } else if text.bytes().all(|byte| byte.is_ascii_graphic()) {
            Ok(Self::Token(text.into()))
        } else {
            Err(WrongKind("text that is neither JSON nor a token"))
        }
    }
}

impl AuthorizedKey {
    fn parse(json: &Json) -> Result<Self, WrongKind> {
        let find = |names: &[&str]| names.iter().find_map(|name| json.get(name).filter(|value| *value != ""));
        let text = |names: &[&str], lack| find(names).and_then(Json::as_str).ok_or(WrongKind(lack));
        if find(&["access_key", "accessKey", "key_id", "keyId"]).is_some() {
            return Err(WrongKind("a static access key"));
        }
        if find(&["api_key", "apiKey"]).is_some() {
            return Err(WrongKind("an API key"));
        }
        if find(&["user_account_id", "userAccountId"]).is_some() {
            return Err(WrongKind("the key of a user"));
        }
        let pem = text(&["private_key", "privateKey"], "JSON without private_key")?;
        let unusable = || WrongKind("a private_key that is not an RSA key in PEM");
        // Newer keys begin with a line of warning.
        let pem = pem.find("-----BEGIN").map(|start| &pem[start..]).ok_or_else(unusable)?;
        Ok(Self {
            id: text(&["id"], "JSON without id")?.to_owned(),
            service_account_id: text(&["service_account_id", "serviceAccountId"], "JSON without service_account_id")?
                .to_owned(),
            private_key: EncodingKey::from_rsa_pem(pem.as_bytes()).map_err(|_| unusable())?,
        })
    }

    pub(super) fn sign(&self, audience: &str, now: jiff::Timestamp) -> Result<SecretString, WrongKind> {
        let header = Header { kid: Some(self.id.clone()), ..Header::new(Algorithm::PS256) };
        // Dated back, so that a clock that runs a little ahead does no harm.
        let (issued, expires) = (now.as_second() - 60, now.as_second() + 300);
        let claims = json!({"iss": self.service_account_id, "aud": audience, "iat": issued, "exp": expires});
        let jwt = jsonwebtoken::encode(&header, &claims, &self.private_key);
        jwt.map(SecretString::from).map_err(|_| WrongKind("a private_key that cannot sign"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use secrecy::ExposeSecret;

    #[test]
    fn a_token_is_read_however_it_was_saved() {
        let utf16 = |order: fn(u16) -> [u8; 2]| "\u{feff}t1.abc\r\n".encode_utf16().flat_map(order).collect::<Vec<_>>();
        let (little, big) = (utf16(u16::to_le_bytes), utf16(u16::to_be_bytes));
        for bytes in [b"t1.abc".as_slice(), b"t1.abc\n", b"\xef\xbb\xbft1.abc\r\n", &little, &big] {
            assert!(
                matches!(Credential::parse(bytes), Ok(Credential::Token(token)) if token.expose_secret() == "t1.abc")
            );
        }
    }

    #[test]
    fn other_kinds_are_named() {
        for (text, kind) in [
            ("", "nothing"),
            (r#"{"id": "x"#, "malformed JSON"),
            (r#"{"access_key": {}, "secret": "x"}"#, "a static access key"),
            ("YCAJexample", "a static access key"),
            ("y0_example", "an OAuth token"),
            (r#"{"id": "k", "user_account_id": "u", "private_key": "x"}"#, "the key of a user"),
            (
                r#"{"id": "k", "service_account_id": "s", "private_key": "x"}"#,
                "a private_key that is not an RSA key in PEM",
            ),
            ("two words", "text that is neither JSON nor a token"),
        ] {
            assert_eq!(Credential::parse(text.as_bytes()).err(), Some(WrongKind(kind)), "{text}");
        }
    }
}
