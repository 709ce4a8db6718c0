//! The settings message: its fields and limits, strict checking of a body, and omitting or showing defaults.

use serde_json::{Map, Value, json};

use crate::behaviour::{Behaviour, IntervalRange};
use crate::status::{INVALID_ARGUMENT, Result, Status, require};

pub enum Kind {
    /// At most this many characters.
    Text(usize),
    Flag,
    Interval,
    /// The first name is the zero value.
    Choice(&'static [&'static str]),
    List(usize, &'static Kind),
    /// Its fields, and those that it cannot be without.
    Object(Fields, &'static [&'static str]),
}

pub type Fields = &'static [(&'static str, Kind)];

const NAMES: Kind = Kind::List(10, &Kind::Text(253));
const FILTER: Fields = &[("domain", Kind::Text(253)), ("groups", NAMES), ("organizationUnits", NAMES)];
const MAPPING_TYPE: Kind = Kind::Choice(&["MAPPING_TYPE_UNSPECIFIED", "DIRECT", "EMPTY", "DIRECT_ARBITRARY_ATTRIBUTE"]);
const USER_TARGET: Kind = Kind::Choice(&[
    "USER_TARGET_ATTRIBUTE_UNSPECIFIED",
    "FULL_NAME",
    "GIVEN_NAME",
    "FAMILY_NAME",
    "EMAIL",
    "PHONE_NUMBER",
    "USERNAME",
    "COMPANY_NAME",
    "JOB_TITLE",
    "DEPARTMENT",
    "EMPLOYEE_ID",
]);
const GROUP_TARGET: Kind = Kind::Choice(&["GROUP_TARGET_ATTRIBUTE_UNSPECIFIED", "NAME", "DESCRIPTION"]);
const USER_MAPPING: Fields = &[("source", Kind::Text(253)), ("target", USER_TARGET), ("type", MAPPING_TYPE)];
const GROUP_MAPPING: Fields = &[("source", Kind::Text(253)), ("target", GROUP_TARGET), ("type", MAPPING_TYPE)];

pub const LDAP: Fields = &[
    ("externalIdAttribute", Kind::Text(256)),
    ("dnAttribute", Kind::Text(256)),
    ("userObjectClass", Kind::Text(256)),
    ("groupObjectClass", Kind::Text(256)),
    ("accountDisabledAttribute", Kind::Text(256)),
    ("accountDisabledValue", Kind::Text(256)),
    ("accountEnabledValue", Kind::Text(256)),
    ("passwordAttribute", Kind::Text(256)),
    ("deltaSyncMode", Kind::Choice(&["LDAP_DELTA_SYNC_MODE_UNSPECIFIED", "LDAP_DELTA_SYNC_MODE_FULL_SYNC"])),
    ("useRecursiveMembershipFilter", Kind::Flag),
];

pub const SETTINGS: Fields = &[
    ("filter", Kind::Object(FILTER, &["domain"])),
    ("replacementDomain", Kind::Text(253)),
    ("removeUserBehavior", Kind::Choice(&["REMOVE_USER_BEHAVIOR_UNSPECIFIED", "REMOVE", "BLOCK"])),
    ("synchronizationInterval", Kind::Interval),
    ("allowToCaptureUsers", Kind::Flag),
    ("allowToCaptureGroups", Kind::Flag),
    ("userAttributeMappings", Kind::List(50, &Kind::Object(USER_MAPPING, &["target", "type"]))),
    ("groupAttributeMappings", Kind::List(50, &Kind::Object(GROUP_MAPPING, &["target", "type"]))),
    ("enablePasswordWriteback", Kind::Flag),
    ("ldapSettings", Kind::Object(LDAP, &[])),
];

fn field(fields: Fields, name: &str) -> Option<&'static Kind> {
    fields.iter().find(|(known, _)| *known == name).map(|(_, kind)| kind)
}

/// What a mask path names.
pub fn kind_at(path: &str) -> Option<&'static Kind> {
    match path.split_once('.') {
        None => field(SETTINGS, path),
        Some((parent, leaf)) => match field(SETTINGS, parent)? {
            Kind::Object(fields, _) => field(fields, leaf),
            _ => None,
        },
    }
}

/// Checks the writable fields of a body, and returns them as they would be stored.
///
/// `stored` stands for a newer service: a field or an enum value that the console put there may be sent back.
pub fn parse(body: &Value, stored: &Value, behaviour: &Behaviour) -> Result<Value> {
    Checker { stored, behaviour }.check("", &Kind::Object(SETTINGS, &[]), body).map(without_defaults)
}

struct Checker<'a> {
    stored: &'a Value,
    behaviour: &'a Behaviour,
}

impl Checker<'_> {
    fn check(&self, path: &str, kind: &Kind, value: &Value) -> Result<Value> {
        let refuse = |why: &str| Err(Status::invalid(format!("{}: {why}", path.trim_start_matches('.'))));
        match (kind, value) {
            (Kind::Text(most), Value::String(text)) if text.chars().count() > *most => {
                refuse(&format!("longer than {most} characters"))
            }
            (Kind::Text(_), Value::String(_)) | (Kind::Flag, Value::Bool(_)) => Ok(value.clone()),
            (Kind::Interval, Value::String(text)) => self.interval(text),
            (Kind::Choice(names), Value::String(name)) if name == names[0] => Ok(Value::Null),
            (Kind::Choice(names), Value::String(name)) if names.contains(&&**name) || mentions(self.stored, name) => {
                Ok(value.clone())
            }
            (Kind::Choice(_), _) => refuse(&format!("unknown enum value {value}")),
            (Kind::List(most, _), Value::Array(items)) if items.len() > *most => {
                refuse(&format!("more than {most} items"))
            }
            (Kind::List(..), Value::Array(items)) if items.iter().any(is_default) => refuse("an item is empty"),
            (Kind::List(_, item), Value::Array(items)) => {
                items.iter().map(|each| self.check(path, item, each)).collect()
            }
            (Kind::Object(fields, required), Value::Object(object)) => {
                let checked = self.object(path, fields, object)?;
                match required.iter().find(|name| is_default(&checked[**name])) {
                    Some(name) => refuse(&format!("{name} is required")),
                    None => Ok(checked),
                }
            }
            _ => refuse("wrong JSON type"),
        }
    }

    fn object(&self, path: &str, fields: Fields, object: &Map<String, Value>) -> Result<Value> {
        let mut checked = Map::new();
        for (name, value) in object {
            let value = match field(fields, name) {
                Some(_) if value.is_null() => continue,
                Some(kind) => self.check(&format!("{path}.{name}"), kind, value)?,
                None if mentions(self.stored, name) => value.clone(),
                None => return Err(Status::invalid(format!("unknown field \"{name}\""))),
            };
            checked.insert(name.clone(), value);
        }
        Ok(checked.into())
    }

    fn interval(&self, text: &str) -> Result<Value> {
        let seconds = seconds(text).ok_or_else(|| Status::invalid(format!("invalid duration \"{text}\"")))?;
        let in_range = match self.behaviour.interval_range {
            IntervalRange::Inclusive => (900.0..=21600.0).contains(&seconds),
            IntervalRange::Exclusive => 900.0 < seconds && seconds < 21600.0,
            IntervalRange::Unchecked => true,
        };
        require(in_range, INVALID_ARGUMENT, "synchronizationInterval: outside 15m-6h")?;
        Ok(format!("{seconds}s").into())
    }
}

/// Reads the protobuf form of a duration, such as `900s` or `900.5s`.
fn seconds(text: &str) -> Option<f64> {
    let number = text.strip_suffix('s')?;
    let (whole, fraction) = number.split_once('.').unwrap_or((number, "0"));
    let digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    if digits(whole) && digits(fraction) && fraction.len() <= 9 { number.parse().ok() } else { None }
}

fn mentions(value: &Value, word: &str) -> bool {
    match value {
        Value::String(text) => text == word,
        Value::Array(items) => items.iter().any(|item| mentions(item, word)),
        Value::Object(object) => object.iter().any(|(name, value)| name == word || mentions(value, word)),
        _ => false,
    }
}

fn is_default(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::Bool(flag) => !flag,
        Value::Number(number) => number.as_f64() == Some(0.0),
        Value::String(text) => text.is_empty(),
        Value::Array(items) => items.is_empty(),
        Value::Object(object) => object.is_empty(),
    }
}

pub fn without_defaults(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(without_defaults).collect(),
        Value::Object(object) => object
            .into_iter()
            .map(|(name, value)| (name, without_defaults(value)))
            .filter(|(_, value)| !is_default(value))
            .collect(),
        other => other,
    }
}

pub fn show_defaults(object: &mut Value, fields: Fields) {
    for (name, kind) in fields {
        match (kind, &mut object[*name]) {
            (Kind::Text(_), unset @ Value::Null) => *unset = json!(""),
            (Kind::Flag, unset @ Value::Null) => *unset = json!(false),
            (Kind::Choice(names), unset @ Value::Null) => *unset = json!(names[0]),
            (Kind::List(..), unset @ Value::Null) => *unset = json!([]),
            (Kind::Object(..), unset @ Value::Null) => *unset = json!({}),
            (Kind::Object(fields, _), inner) => show_defaults(inner, fields),
            (Kind::List(_, Kind::Object(fields, _)), Value::Array(items)) => {
                items.iter_mut().for_each(|item| show_defaults(item, fields));
            }
            _ => {}
        }
    }
}
