//! What a resource is known by in every index and queue of ours.

use std::{fmt, sync::Arc};

use kube::runtime::reflector::ObjectRef;

use super::Object;

/// With the uid, a resource that was deleted and made again is another resource.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Key(Arc<str>);

impl Key {
    pub fn new(namespace: &str, name: &str, uid: &str) -> Self {
        Self([namespace, name, uid].join("/").into())
    }

    pub fn namespace(&self) -> &str {
        self.part(0)
    }

    pub fn name(&self) -> &str {
        self.part(1)
    }

    pub fn uid(&self) -> &str {
        self.part(2)
    }

    pub fn object_ref(&self) -> ObjectRef<Object> {
        ObjectRef::new(self.name()).within(self.namespace())
    }

    fn part(&self, index: usize) -> &str {
        self.0.split('/').nth(index).unwrap_or_default()
    }
}

impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.namespace(), self.name())
    }
}
