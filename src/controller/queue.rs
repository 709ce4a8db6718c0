//! When each resource is next due. kube-runtime's own queue has no priorities, and an edit must not wait behind
//! thousands of routine checks.

use std::collections::{BTreeSet, HashMap, HashSet};

use tokio::time::Instant;

use super::object::Key;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    /// An edit, or an Operation to poll.
    Urgent,
    /// A retry, or work found at start.
    Normal,
    /// A drift check.
    Routine,
}

/// Holds a key at most once, and never hands out one that is running.
#[derive(Default)]
pub struct Queue {
    due: HashMap<Key, (Instant, Priority)>,
    /// The keys that are due and not running, by priority.
    lanes: [BTreeSet<(Instant, Key)>; 3],
    running: HashSet<Key>,
}

impl Queue {
    /// Never postpones or demotes what is already scheduled.
    pub fn schedule(&mut self, key: &Key, at: Instant, priority: Priority) {
        let (at, priority) =
            self.cancel(key).map_or((at, priority), |(old_at, old)| (at.min(old_at), priority.min(old)));
        self.due.insert(key.clone(), (at, priority));
        if !self.running.contains(key) {
            self.lanes[priority as usize].insert((at, key.clone()));
        }
    }

    pub fn cancel(&mut self, key: &Key) -> Option<(Instant, Priority)> {
        let (at, priority) = self.due.remove(key)?;
        self.lanes[priority as usize].remove(&(at, key.clone()));
        Some((at, priority))
    }

    /// The most pressing key that is due, if one of `workers` is free for it.
    pub fn start(&mut self, now: Instant, workers: usize) -> Option<Key> {
        let (_, key) = self.heads(workers).find(|(at, _)| *at <= now)?.clone();
        self.cancel(&key);
        self.running.insert(key.clone());
        Some(key)
    }

    pub fn finish(&mut self, key: &Key) {
        self.running.remove(key);
        if let Some((at, priority)) = self.due.get(key) {
            self.lanes[*priority as usize].insert((*at, key.clone()));
        }
    }

    /// When `start` will next have something to give, unless a worker finishes first.
    pub fn next_start(&self, workers: usize) -> Option<Instant> {
        self.heads(workers).map(|(at, _)| *at).min()
    }

    pub fn is_running(&self, key: &Key) -> bool {
        self.running.contains(key)
    }

    pub fn holds(&self, key: &Key) -> bool {
        self.is_running(key) || self.due.contains_key(key)
    }

    /// The last free worker is kept for urgent work.
    fn heads(&self, workers: usize) -> impl Iterator<Item = &(Instant, Key)> {
        let open_lanes = match workers.saturating_sub(self.running.len()) {
            0 => 0,
            1 if workers > 1 => 1,
            _ => self.lanes.len(),
        };
        self.lanes.iter().take(open_lanes).filter_map(BTreeSet::first)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn key(name: &str) -> Key {
        Key::new("ns", name, "uid")
    }

    #[test]
    fn an_edit_overtakes_routine_checks_and_always_finds_a_worker() {
        let (mut queue, now) = (Queue::default(), Instant::now());
        for name in ["a", "b", "c"] {
            queue.schedule(&key(name), now, Priority::Routine);
        }
        let later = now + Duration::from_secs(1);
        assert_eq!([queue.start(later, 2), queue.start(later, 2)], [Some(key("a")), None]);
        queue.schedule(&key("c"), later, Priority::Urgent);
        assert_eq!(queue.start(later, 2), Some(key("c")));
    }

    #[test]
    fn a_key_that_changes_while_running_runs_again_afterwards() {
        let (mut queue, now) = (Queue::default(), Instant::now());
        queue.schedule(&key("a"), now, Priority::Urgent);
        assert_eq!(queue.start(now, 4), Some(key("a")));
        queue.schedule(&key("a"), now, Priority::Urgent);
        assert_eq!(queue.start(now, 4), None);
        queue.finish(&key("a"));
        queue.schedule(&key("a"), now + Duration::from_secs(300), Priority::Routine);
        assert_eq!(queue.start(now, 4), Some(key("a")));
    }
}
