//! The CustomResourceDefinition. It spells out what the API server would default, and holds no empty list, so that a
//! GitOps tool finds it unchanged when it reads it back.

use kube::CustomResourceExt;
use schemars::{JsonSchema, Schema, generate::SchemaSettings, transform::RecursiveTransform};
use serde_json::{Value as Json, json};

use super::{Spec, Status, SynchronizationSettings};

/// The schema is put in here, since kube's own sorts the fields and lets each optional one be stored as null.
pub fn crd() -> Json {
    let mut crd = json!(SynchronizationSettings::crd());
    let names = &mut crd["spec"]["names"];
    names["listKind"] = format!("{}List", super::KIND).into();
    if let Some(names) = names.as_object_mut() {
        names.retain(|_, name| *name != json!([]));
    }
    crd["spec"]["versions"][0]["schema"] = json!({"openAPIV3Schema": {
        "type": "object",
        "description": "The directory synchronization settings of one Yandex Identity Hub user pool.",
        "required": ["spec"],
        "properties": {"spec": structural::<Spec>(), "status": structural::<Status>()},
    }});
    crd
}

fn structural<T: JsonSchema>() -> Schema {
    let settings = SchemaSettings::openapi3().with(|settings| {
        settings.inline_subschemas = true;
        settings.meta_schema = None;
    });
    settings.with_transform(RecursiveTransform(for_kubernetes)).into_generator().into_root_schema_for::<T>()
}

fn for_kubernetes(schema: &mut Schema) {
    let schema = schema.ensure_object();
    // Without `nullable` a null is never stored, so absent has one spelling.
    for key in ["title", "nullable", "additionalProperties", "minimum"] {
        schema.shift_remove(key);
    }
    if schema.get("type").is_some_and(|kind| kind == "integer") {
        schema.insert("format".to_owned(), "int64".into());
    }
    // What serde fills in when reading is no default for the API server to store.
    let is_zero =
        |json: &Json| [json!(0), json!(""), json!(false), json!([]), json!("1970-01-01T00:00:00Z")].contains(json);
    if schema.get("default").is_some_and(is_zero) {
        schema.shift_remove("default");
    }
    if !schema.contains_key("type") && !schema.contains_key("x-kubernetes-int-or-string") {
        schema.insert("x-kubernetes-preserve-unknown-fields".to_owned(), true.into());
    }
    if let Some(Json::String(description)) = schema.get_mut("description") {
        *description = description.replace('\n', " ");
    }
}
