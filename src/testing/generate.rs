//! Random settings, from few enough values that they often collide.

use proptest::{option, prelude::*, sample::select};
use serde_json::{Value as Json, json};

use super::service::{Leaves, nested};
use crate::model::{Field, Kind};

fn values(field: Field) -> Vec<Json> {
    let mapping = |source, target| json!({"source": source, "target": target, "type": "DIRECT"});
    let (key, other) =
        if field == Field::UserAttributeMappings { ("USERNAME", "EMAIL") } else { ("NAME", "DESCRIPTION") };
    match (field, field.kind()) {
        (Field::Domain, _) => vec![json!("corp.example"), json!("CORP.example"), json!("пример.рф")],
        (Field::RemoveUserBehavior, _) => vec![json!("BLOCK"), json!("REMOVE")],
        (_, Kind::Choice) => vec![json!("LDAP_DELTA_SYNC_MODE_FULL_SYNC")],
        (_, Kind::Domain) => vec![json!(""), json!("example.com"), json!("Example.COM"), json!("example.org")],
        (_, Kind::Text) => vec![json!(""), json!("uid"), json!("UID")],
        (_, Kind::Interval) => vec![json!("1800s"), json!("3600s"), json!("1h"), json!("60m")],
        (_, Kind::Flag) => vec![json!(false), json!(true)],
        (_, Kind::Names) => vec![json!([]), json!(["a"]), json!(["a", "b"]), json!(["b", "a", "b"]), json!(["c"])],
        (_, Kind::Mappings) => vec![
            json!([]),
            json!([mapping("x", other)]),
            json!([mapping("x", other), mapping("y", key)]),
            json!([mapping("y", key), mapping("x", other)]),
            json!([mapping("y", key), mapping("z", key)]),
            json!([mapping("z", key), mapping("y", key)]),
        ],
    }
}

/// One field, with a value or with none.
pub fn leaf(fields: Vec<Field>) -> impl Strategy<Value = (&'static str, Option<Json>)> {
    select(fields).prop_flat_map(|field| (Just(field.path()), option::weighted(0.75, select(values(field)))))
}

pub fn settings() -> impl Strategy<Value = Json> {
    let leaves: Vec<_> = Field::ALL.iter().map(|&field| (Just(field), option::of(select(values(field))))).collect();
    leaves.prop_map(|leaves| {
        nested(
            &leaves.into_iter().filter_map(|(field, json)| Some((field.path().to_owned(), json?))).collect::<Leaves>(),
        )
    })
}
