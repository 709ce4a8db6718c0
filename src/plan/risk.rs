//! Which edits can delete, block, rename or take over an account or a group, or overwrite a password; and how.

use super::diff::Edit;
use crate::model::{Field, Mapping, Value, text};

pub const RESYNC: &str = "The whole directory is synchronized anew. Unless password writeback is on, passwords that \
                          were changed in the cloud are overwritten with the directory's.";
pub const FORGOTTEN: &str = "This field was set before the settings were deleted, and idsync does not know its value. \
                             It may come back different, and an empty filter lets the whole directory in.";

/// What will be in force once the whole plan is applied.
pub struct Afterwards {
    /// Unset counts as REMOVE, the agent's own default.
    pub remove_user_behavior: String,
    pub password_writeback: bool,
}

impl Afterwards {
    pub fn new(value_of: impl Fn(Field) -> Value) -> Self {
        let behavior = value_of(Field::RemoveUserBehavior);
        Self {
            remove_user_behavior: if behavior.text().is_empty() { "REMOVE" } else { behavior.text() }.to_owned(),
            password_writeback: value_of(Field::EnablePasswordWriteback).is_on(),
        }
    }
}

/// `None` if the edit is safe.
pub fn consequence(edit: &Edit, afterwards: &Afterwards) -> Option<String> {
    let (from, to) = (&edit.from, &edit.result());
    let fate = if afterwards.remove_user_behavior == "BLOCK" { "blocked" } else { "deleted" };
    let when = |applies: bool, words: &str| applies.then(|| words.to_owned());
    let words = match edit.field {
        Field::Groups => scope(from, to).map(|scope| match scope {
            Scope::Lifted => "With no group listed, users come in whatever their groups.".to_owned(),
            Scope::Imposed => format!("Users who are in none of these groups are {fate}."),
            Scope::Narrowed(gone) => {
                format!("Members of {gone} are {fate}, unless they are in a group that stays listed.")
            }
        }),
        Field::OrganizationUnits => scope(from, to).map(|scope| match scope {
            Scope::Lifted => "With no unit listed, users and groups come in from the whole directory.".to_owned(),
            Scope::Imposed => format!("Outside these units, users are {fate} and groups are deleted."),
            Scope::Narrowed(gone) => format!("In {gone}, users are {fate} and groups are deleted."),
        }),
        Field::Domain => {
            Some(format!("All that came from the old domain may leave: users are {fate}, groups deleted."))
        }
        Field::ReplacementDomain => when(true, "Every synchronized user's login changes."),
        Field::RemoveUserBehavior => when(
            !matches!(from.text(), "" | "REMOVE") && to.text() != "BLOCK",
            "Users who leave the filter or the directory are deleted, rather than blocked.",
        ),
        Field::AllowToCaptureUsers => {
            when(to.is_on(), "A pool user is taken over and overwritten by a directory user with the same login.")
        }
        Field::AllowToCaptureGroups => {
            when(to.is_on(), "A cloud group is taken over and overwritten by a directory group with the same name.")
        }
        Field::UserAttributeMappings => {
            when(remaps("USERNAME", from, to), "Every synchronized user's login may change.")
        }
        Field::GroupAttributeMappings => when(remaps("NAME", from, to), "Every synchronized group may be renamed."),
        Field::EnablePasswordWriteback => {
            when(to.is_on(), "A password that is changed in the cloud overwrites the one in the directory.")
        }
        Field::PasswordAttribute => {
            when(afterwards.password_writeback, "Password writeback overwrites another attribute of the directory.")
        }
        Field::ExternalIdAttribute | Field::DnAttribute => {
            Some(format!("Entries may no longer be recognised: their users are {fate}, their groups deleted."))
        }
        Field::UserObjectClass | Field::UseRecursiveMembershipFilter => {
            Some(format!("Other users are selected, and those who no longer match are {fate}."))
        }
        Field::GroupObjectClass => when(true, "Other groups are selected, and those that no longer match are deleted."),
        Field::AccountDisabledAttribute | Field::AccountDisabledValue | Field::AccountEnabledValue => {
            when(true, "Active accounts may be blocked, and disabled ones let back in.")
        }
        Field::SynchronizationInterval | Field::DeltaSyncMode => None,
    };
    words.as_deref().map(text::clean)
}

enum Scope {
    Lifted,
    Imposed,
    Narrowed(String),
}

/// An empty list means everything, so only adding to a list that has entries is safe.
fn scope(from: &Value, to: &Value) -> Option<Scope> {
    let gone: Vec<String> =
        from.names().iter().filter(|name| !to.names().contains(name)).map(|name| format!("\"{name}\"")).collect();
    if from.names().is_empty() {
        Some(Scope::Imposed)
    } else if to.names().is_empty() {
        Some(Scope::Lifted)
    } else {
        (!gone.is_empty()).then(|| Scope::Narrowed(gone.join(", ")))
    }
}

fn remaps(target: &str, from: &Value, to: &Value) -> bool {
    let fills_target = |mapping: &&Mapping| mapping.target == target;
    from.mappings().iter().filter(fills_target).ne(to.mappings().iter().filter(fills_target))
}
