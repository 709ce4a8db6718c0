//! Authorized keys. Making an RSA pair is slow, so a process makes one for all its keys, and a second on demand.

use std::sync::LazyLock;

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rsa::{KeyPair, KeySize};
use aws_lc_rs::signature::{KeyPair as _, RSA_PSS_2048_8192_SHA256, UnparsedPublicKey};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use crate::cloud::new_id;

static KNOWN: LazyLock<KeyPair> = LazyLock::new(generate);
static STRANGER: LazyLock<KeyPair> = LazyLock::new(generate);

#[derive(Clone)]
pub struct AuthorizedKey {
    pub id: String,
    pub service_account_id: String,
    /// PKCS#8 PEM after the vendor's warning line.
    pub private_key: String,
    pub public_key: String,
}

impl AuthorizedKey {
    pub(crate) fn new(account: &str) -> Self {
        Self::from_pair(new_id("aje"), account, &KNOWN)
    }

    /// The same key id with a private key that the service has never seen.
    pub fn with_other_private_key(&self) -> Self {
        Self::from_pair(self.id.clone(), &self.service_account_id, &STRANGER)
    }

    /// The file that `yc iam key create` writes.
    pub fn to_json(&self) -> String {
        let file = json!({
            "id": self.id,
            "service_account_id": self.service_account_id,
            "created_at": jiff::Timestamp::now(),
            "key_algorithm": "RSA_2048",
            "public_key": self.public_key,
            "private_key": self.private_key,
        });
        format!("{file:#}\n")
    }

    fn from_pair(id: String, account: &str, pair: &KeyPair) -> Self {
        let private = pem("PRIVATE KEY", pair.as_der().expect("a new key encodes").as_ref());
        Self {
            private_key: format!("PLEASE DO NOT REMOVE THIS LINE! Yandex.Cloud SA Key ID <{id}>\n{private}"),
            public_key: pem("PUBLIC KEY", pair.public_key().as_der().expect("a new key encodes").as_ref()),
            service_account_id: account.into(),
            id,
        }
    }
}

/// Whether `signature` is a PS256 signature of `message` by the pair behind the keys that were handed out.
pub fn verifies(message: &[u8], signature: &[u8]) -> bool {
    UnparsedPublicKey::new(&RSA_PSS_2048_8192_SHA256, KNOWN.public_key()).verify(message, signature).is_ok()
}

fn generate() -> KeyPair {
    KeyPair::generate(KeySize::Rsa2048).expect("an RSA key can be made")
}

fn pem(label: &str, der: &[u8]) -> String {
    let lines: Vec<_> = der.chunks(48).map(|line| BASE64_STANDARD.encode(line)).collect();
    format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", lines.join("\n"))
}
