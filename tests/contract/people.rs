//! Users, groups and members. These tests only read, and print numbers, never a name.

use std::collections::HashSet;

use idsync_bed::vendor_parses;
use idsync_emulator::{Behaviour, Emulator, ORGANIZATION, User};
use serde_json::Value;

use crate::service::Service;

struct Pool {
    service: Service,
    id: String,
}

impl Pool {
    /// A scratch pool has no people, so the real service is asked about `CONTRACT_PEOPLE_POOL`.
    fn chosen() -> Self {
        if std::env::var_os("CONTRACT_POOL").is_none() {
            return Self::emulated(|_| {});
        }
        let id = std::env::var("CONTRACT_PEOPLE_POOL").expect("CONTRACT_PEOPLE_POOL names a pool that an agent fills");
        Self { service: Service::chosen(), id }
    }

    fn emulated(switch: fn(&mut Behaviour)) -> Self {
        let cloud = Emulator::start();
        cloud.configure(switch);
        let member = |n| User::synchronized(&format!("user{n}@corp.example"), &["staff"]);
        cloud.add_users(
            "people",
            [member(1), member(2), member(3).suspended(), User::made_by_hand("admin@corp.example")],
        );
        cloud.add_group_by_hand("people", "admins");
        Self { service: Service::emulated(cloud), id: "people".into() }
    }

    fn all(&self, path: &str, key: &str, size: usize) -> Vec<Value> {
        self.service
            .pages(path, size)
            .iter()
            .flat_map(|page| page[key].as_array().cloned().unwrap_or_default())
            .collect()
    }

    fn users_path(&self) -> String {
        format!("idp/users?userpoolId={}", self.id)
    }

    fn users(&self) -> Vec<Value> {
        self.all(&self.users_path(), "users", 1000)
    }

    fn groups(&self) -> Vec<Value> {
        self.all(&format!("external_groups?subjectContainerId={}", self.id), "groups", 1000)
    }

    fn members(&self) -> Vec<Value> {
        let of = |group: &Value| self.all(&format!("groups/{}:listMembers", text(group, "id")), "members", 1000);
        self.groups().iter().flat_map(of).collect()
    }

    fn suspended_members(&self) -> usize {
        let members = values(&self.members(), "subjectId");
        self.users().iter().filter(|user| user["status"] == "SUSPENDED" && members.contains(text(user, "id"))).count()
    }

    /// Pages that hold less than was asked for, though more follows.
    fn short_pages(&self, size: usize) -> usize {
        let pages = self.service.pages(&self.users_path(), size);
        pages.iter().rev().skip(1).filter(|page| page["users"].as_array().map_or(0, Vec::len) < size).count()
    }
}

fn text<'a>(item: &'a Value, key: &str) -> &'a str {
    item[key].as_str().unwrap_or_default()
}

fn values(items: &[Value], key: &str) -> HashSet<String> {
    items.iter().map(|item| text(item, key).to_owned()).collect()
}

#[test]
fn synchronized_users_have_an_external_id_and_a_login_with_a_domain() {
    let users = Pool::chosen().users();
    let synchronized = users.iter().filter(|user| !text(user, "externalId").is_empty()).count();
    println!("{synchronized} of {} users have an externalId; compare that with the agent's log", users.len());
    assert!(synchronized > 0);
    assert!(users.iter().all(|user| text(user, "username").contains('@') && !text(user, "status").is_empty()));
}

#[test]
fn every_user_is_listed_once_whatever_the_page_size() {
    let pool = Pool::chosen();
    let users = pool.users();
    let size = users.len().div_ceil(3).clamp(1, 1000);
    let paged = pool.all(&pool.users_path(), "users", size);
    println!("short pages: {}", pool.short_pages(size));
    assert!(paged.len() == users.len() && values(&paged, "id") == values(&users, "id"));
}

#[test]
fn a_synchronized_group_names_its_pool_in_the_organizations_list_too() {
    let pool = Pool::chosen();
    let userpool = pool.service.get(&format!("userpools/{}", pool.id)).ok();
    let mut all = pool.all(&format!("groups?organizationId={}", text(&userpool, "organizationId")), "groups", 1000);
    all.retain(|group| group["subjectContainerId"] == pool.id);
    assert!(!all.is_empty());
    assert_eq!(values(&all, "id"), values(&pool.groups(), "id"));
}

#[test]
fn members_are_named_by_the_ids_of_users() {
    let pool = Pool::chosen();
    let members = pool.members();
    println!(
        "types of members: {:?}; suspended members: {}",
        values(&members, "subjectType"),
        pool.suspended_members()
    );
    assert!(!values(&members, "subjectId").is_disjoint(&values(&pool.users(), "id")));
}

#[test]
fn the_questions_recognize_each_switch_of_the_emulator() {
    let answers = |switch| {
        let pool = Pool::emulated(switch);
        (pool.short_pages(2), pool.suspended_members(), values(&pool.members(), "subjectType").contains("userAccount"))
    };
    assert_eq!(answers(|_| {}), (0, 0, true));
    assert_eq!(answers(|b| b.longest_page = 1), (3, 0, true));
    assert_eq!(answers(|b| b.sends_empty_pages = true), (2, 0, true));
    assert_eq!(answers(|b| b.lists_suspended_members = true), (0, 1, true));
    assert_eq!(answers(|b| b.member_type = "federatedUser".into()), (0, 0, false));
}

#[test]
fn the_vendors_types_parse_the_emulators_people() {
    let pool = Pool::emulated(|_| {});
    for (kind, path) in [
        ("users", pool.users_path()),
        ("external", format!("external_groups?subjectContainerId={}", pool.id)),
        ("groups", format!("groups?organizationId={ORGANIZATION}")),
        ("members", format!("groups/{}:listMembers", text(&pool.groups()[0], "id"))),
    ] {
        for page in pool.service.pages(&path, 1) {
            assert_eq!(vendor_parses(kind, &page), Ok(()), "{page}");
        }
    }
}
