//! A list, a page at a time, so that the caller keeps only what it needs.

use std::{collections::HashSet, fmt, hash::BuildHasher, marker::PhantomData};

use serde::de::{DeserializeOwned, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, Visitor};

use super::{Account, http::Connections};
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
        let connections = if token.is_empty() { Connections::Usual } else { Connections::LongLists };
        let reply = self.account.on(connections).get(self.method, &path, &query).await?;

        let Some(Page { items, token }) = reply.parse_with(PageOf(self.key, PhantomData))? else {
            return Err(reply.unreadable(&format!("it is no list of {}", self.key)));
        };
        self.token = token.filter(|token| !token.is_empty());
        Ok(items)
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

struct Page<T> {
    items: Vec<T>,
    token: Option<String>,
}

/// Reads, in one pass, a page whose items are under this key. It gives `None` for any other object.
struct PageOf<T>(&'static str, PhantomData<T>);

impl<'de, T: DeserializeOwned> DeserializeSeed<'de> for PageOf<T> {
    type Value = Option<Page<T>>;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<Self::Value, D::Error> {
        input.deserialize_map(self)
    }
}

impl<'de, T: DeserializeOwned> Visitor<'de> for PageOf<T> {
    type Value = Option<Page<T>>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "a list of {}", self.0)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Self::Value, A::Error> {
        let (mut items, mut token, mut has_others) = (None, None, false);
        while let Some(key) = fields.next_key::<&str>()? {
            if key == self.0 {
                items = Some(fields.next_value::<Option<Vec<T>>>()?.unwrap_or_default());
            } else if key == TOKEN {
                token = fields.next_value()?;
            } else {
                fields.next_value::<IgnoredAny>()?;
                has_others = true;
            }
        }
        // An empty list is `{}`, and some proxy's JSON must not pass for one.
        Ok(items.or_else(|| (!has_others).then(Vec::new)).map(|items| Page { items, token }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_list_or_an_empty_object_is_a_page() {
        let read = |json| {
            let page = PageOf::<u8>("users", PhantomData).deserialize(&mut serde_json::Deserializer::from_str(json));
            page.ok().flatten().map(|page| (page.items, page.token.unwrap_or_default()))
        };
        for (json, items, token) in [
            ("{}", vec![], ""),
            (r#"{"nextPageToken":"t"}"#, vec![], "t"),
            (r#"{"users":null,"total":0,"nextPageToken":null}"#, vec![], ""),
            (r#"{"total":{"of":2},"users":[1,2],"nextPageToken":"t"}"#, vec![1, 2], "t"),
        ] {
            assert_eq!(read(json), Some((items, token.to_owned())), "{json}");
        }
        for json in [r#"{"groups":[1]}"#, r#"{"status":"ok","nextPageToken":""}"#, r#"{"users":{}}"#, "[]", "null"] {
            assert_eq!(read(json), None, "{json}");
        }
    }
}
