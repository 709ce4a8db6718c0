//! The fields of the settings object: the units of ownership, of comparison and of an update mask.

use std::fmt;

/// How a field is written and compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Text,
    /// Compared without case.
    Domain,
    /// An enum's name; unknown names are kept.
    Choice,
    /// Compared by length of time.
    Interval,
    Flag,
    /// Compared as a set.
    Names,
    /// Compared in any order of targets; within one target, order counts.
    Mappings,
}

/// `split_once('.')`, for the compiler to run.
const fn split(path: &str) -> (Option<&str>, &str) {
    let mut index = 0;
    while index < path.len() {
        if path.as_bytes()[index] == b'.' {
            return (Some(path.split_at(index).0), path.split_at(index + 1).1);
        }
        index += 1;
    }
    (None, path)
}

macro_rules! fields {
    ($($name:ident $path:literal $kind:ident,)*) => {
        /// In the order that a person would write them.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Field { $($name,)* }

        impl Field {
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            pub fn path(self) -> &'static str {
                match self { $(Self::$name => $path,)* }
            }

            pub fn kind(self) -> Kind {
                match self { $(Self::$name => Kind::$kind,)* }
            }

            fn parent_and_name(self) -> (Option<&'static str>, &'static str) {
                match self { $(Self::$name => const { split($path) },)* }
            }
        }
    };
}

fields! {
    Domain "filter.domain" Domain,
    Groups "filter.groups" Names,
    OrganizationUnits "filter.organizationUnits" Names,
    ReplacementDomain "replacementDomain" Domain,
    RemoveUserBehavior "removeUserBehavior" Choice,
    SynchronizationInterval "synchronizationInterval" Interval,
    AllowToCaptureUsers "allowToCaptureUsers" Flag,
    AllowToCaptureGroups "allowToCaptureGroups" Flag,
    UserAttributeMappings "userAttributeMappings" Mappings,
    GroupAttributeMappings "groupAttributeMappings" Mappings,
    EnablePasswordWriteback "enablePasswordWriteback" Flag,
    ExternalIdAttribute "ldapSettings.externalIdAttribute" Text,
    DnAttribute "ldapSettings.dnAttribute" Text,
    UserObjectClass "ldapSettings.userObjectClass" Text,
    GroupObjectClass "ldapSettings.groupObjectClass" Text,
    AccountDisabledAttribute "ldapSettings.accountDisabledAttribute" Text,
    AccountDisabledValue "ldapSettings.accountDisabledValue" Text,
    AccountEnabledValue "ldapSettings.accountEnabledValue" Text,
    PasswordAttribute "ldapSettings.passwordAttribute" Text,
    DeltaSyncMode "ldapSettings.deltaSyncMode" Choice,
    UseRecursiveMembershipFilter "ldapSettings.useRecursiveMembershipFilter" Flag,
}

impl Field {
    /// The objects that hold fields.
    pub const PARENTS: [&str; 2] = ["filter", "ldapSettings"];

    pub fn at(path: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|field| field.path() == path)
    }

    pub fn within(parent: Option<&str>, name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|field| field.parent_and_name() == (parent, name))
    }

    pub fn parent(self) -> Option<&'static str> {
        self.parent_and_name().0
    }

    /// The key within the parent.
    pub fn name(self) -> &'static str {
        self.parent_and_name().1
    }

    pub fn is_ldap(self) -> bool {
        self.parent() == Some("ldapSettings")
    }

    /// Whether the service may answer a reset with a default of its own, rather than with nothing.
    pub fn may_have_server_default(self) -> bool {
        matches!(self.kind(), Kind::Interval | Kind::Mappings) || self == Self::RemoveUserBehavior
    }
}

impl fmt::Display for Field {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.path())
    }
}
