//! A list, a page at a time, so that the caller keeps only what it needs.

use std::{
    collections::{HashMap, HashSet},
    hash::BuildHasher,
    marker::PhantomData,
};

use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use super::Account;
use crate::model::{Cause, Fault, text};

pub const LARGEST_PAGE: usize = 1000;
/// Only a service that never stops paging gets this far.
const MOST_PAGES: usize = 10_000;
const TOKEN: &str = "nextPageToken";

pub struct Pages<'a, T> {
    account: Account<'a>,
    method: &'static str,
    path: Vec<String>,
    parent: Option<(&'static str, String)>,
    /// The reply's field that holds the items.
    key: &'static str,
    /// `None` after the last page.
    token: Option<String>,
    /// Hashes, since a token may be 2,000 characters.
    used_tokens: HashSet<u64>,
    items: PhantomData<fn() -> T>,
}

impl<'a> Account<'a> {
    /// `parent` is the query parameter that says whose list it is.
    pub(super) fn pages<T>(
        self,
        method: &'static str,
        path: &[&str],
        parent: Option<(&'static str, &str)>,
        key: &'static str,
    ) -> Pages<'a, T> {
        Pages {
            account: self,
            method,
            path: path.iter().map(|segment| (*segment).to_owned()).collect(),
            parent: parent.map(|(name, value)| (name, value.to_owned())),
            key,
            token: Some(String::new()),
            used_tokens: HashSet::new(),
            items: PhantomData,
        }
    }
}

impl<T: DeserializeOwned> Pages<'_, T> {
    pub fn has_more(&self) -> bool {
        self.token.is_some()
    }

    /// A page may be short, or empty, though more follows.
    pub async fn next(&mut self, size: usize) -> Result<Vec<T>, Fault> {
        let Some(token) = self.token.take() else { return Ok(Vec::new()) };
        self.check_progress(&token)?;
        let size = size.to_string();
        let mut query: Vec<_> = self.parent.iter().map(|(name, value)| (*name, value.as_str())).collect();
        query.push(("pageSize", &size));
        query.extend((!token.is_empty()).then_some(("pageToken", token.as_str())));
        let path: Vec<&str> = self.path.iter().map(String::as_str).collect();
        let reply = self.account.get(self.method, &path, &query).await?;

        let page: HashMap<&str, &RawValue> = reply.parse()?;
        // An empty list is `{}`, and some proxy's JSON must not pass for one.
        if !page.contains_key(self.key) && page.keys().any(|key| *key != TOKEN) {
            return Err(reply.unreadable(&format!("it is no list of {}", self.key)));
        }
        // serde's own message may quote a name.
        let unreadable = |_| reply.unreadable(&format!("it holds {} that cannot be read", self.key));
        let field = |key| page.get(key).map_or("null", |json| json.get());
        let token: Option<String> = serde_json::from_str(field(TOKEN)).map_err(unreadable)?;
        let items: Option<Vec<T>> = serde_json::from_str(field(self.key)).map_err(unreadable)?;
        self.token = token.filter(|token| !token.is_empty());
        Ok(items.unwrap_or_default())
    }

    /// For lists that are small.
    pub async fn all(mut self) -> Result<Vec<T>, Fault> {
        let mut items = Vec::new();
        while self.has_more() {
            items.extend(self.next(LARGEST_PAGE).await?);
        }
        Ok(items)
    }

    fn check_progress(&mut self, token: &str) -> Result<(), Fault> {
        let problem = if !self.used_tokens.insert(self.used_tokens.hasher().hash_one(token)) {
            "repeats a page token, and the limit is one use of each".to_owned()
        } else if self.used_tokens.len() > MOST_PAGES {
            format!("is longer than the limit of {}", text::count(MOST_PAGES, "page"))
        } else {
            return Ok(());
        };
        Err(Fault::new(Cause::Refused, format!("the list of {} {problem}", self.key)))
    }
}
