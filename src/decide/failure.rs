//! Each way that a call can fail, as a reason and a message with the way out.

use std::fmt::Display;

use crate::{
    model::{CallKind, Cause, Fault, Operation, OperationError, code_name},
    resource::{Reason, Spec},
};

pub struct Trouble {
    pub reason: Reason,
    pub stalled: bool,
    pub message: String,
}

impl Trouble {
    pub fn new(reason: Reason, message: String) -> Self {
        Self { reason, stalled: reason.always_stalls(), message }
    }
}

pub fn of_fault(spec: &Spec, fault: &Fault) -> Trouble {
    let (reason, message) = match fault.cause {
        Cause::NoCredentials => (Reason::CredentialsUnavailable, format!("Cannot sign in: {fault}.")),
        Cause::IdentityNotAllowed => (Reason::IdentityNotAllowed, format!("Cannot sign in: {fault}.")),
        Cause::Unauthenticated => (
            Reason::Unauthenticated,
            format!(
                "The cloud does not accept the credentials: {fault}. Replace them if they expired or were revoked."
            ),
        ),
        Cause::PermissionDenied => (
            Reason::PermissionDenied,
            format!(
                "The account has no access to pool {}: {fault}. Check the pool's id, and give the account a role on it, \
                 probably organization-manager.userpools.editor.",
                spec.subject_container_id
            ),
        ),
        Cause::InvalidArgument | Cause::Refused => (
            Reason::Rejected,
            format!(
                "The cloud refused the request: {fault}. If that names a field, correct the spec; idsync also retries slowly."
            ),
        ),
        Cause::Throttled => (
            Reason::CloudUnavailable,
            format!(
                "The cloud asks for fewer requests: {fault}. idsync waits and retries; if it lasts, lower --cloud-qps."
            ),
        ),
        Cause::Unavailable | Cause::NotFound | Cause::AlreadyExists => (
            Reason::CloudUnavailable,
            format!(
                "The request failed: {fault}. idsync retries; if it lasts, check the network, the proxy and the cloud."
            ),
        ),
    };
    Trouble::new(reason, message)
}

pub fn no_such_pool(spec: &Spec, answer: &impl Display) -> Trouble {
    let message = format!(
        "Region {} has no user pool {}: {answer}. Create the pool, or make a resource with the right \
         subjectContainerId and region.",
        spec.region, spec.subject_container_id
    );
    Trouble::new(Reason::PoolNotFound, message)
}

pub fn describe_operation(operation: &Operation, error: &OperationError) -> String {
    format!("Operation {} failed with code {} ({}): {}", operation.id, error.code, code_name(error.code), error.message)
}

pub fn of_operation(spec: &Spec, kind: CallKind, operation: &Operation, error: &OperationError) -> Trouble {
    let failure = describe_operation(operation, error);
    let (stalled, advice) = match Cause::of_code(error.code) {
        Cause::NotFound if kind == CallKind::Create => return no_such_pool(spec, &failure),
        Cause::InvalidArgument | Cause::Refused => (true, "Correct the spec; until then idsync retries slowly."),
        Cause::PermissionDenied => (true, "Give the account the right that it lacks; idsync retries slowly."),
        _ => (false, "idsync tries again."),
    };
    Trouble { reason: Reason::OperationFailed, stalled, message: format!("{failure}. {advice}") }
}
