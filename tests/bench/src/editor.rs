//! Edits resources, and times each edit until it is Ready.

use std::time::Instant;

use idsync_bed::Value;

use crate::readiness::Readiness;
use crate::stats::Samples;
use crate::world::{World, name};

/// Edits the first `size` resources.
pub struct Editor<'a> {
    pub world: &'a World,
    readiness: &'a Readiness,
    size: usize,
    made: usize,
}

impl<'a> Editor<'a> {
    pub fn new(world: &'a World, readiness: &'a Readiness, size: usize) -> Self {
        Self { world, readiness, size, made: 0 }
    }

    /// Makes edits one after another, and times each from before it is sent until it is Ready.
    pub fn time(&mut self, edits: usize) -> Samples {
        Samples::of((0..edits).map(|_| self.edit())).expect("at least one edit")
    }

    /// Goes in rounds that edit no resource twice. Before each, either side gets the same requests to empty histories.
    pub fn time_without_history(&mut self, edits: usize) -> Samples {
        let mut times = Vec::new();
        while times.len() < edits {
            let round = self.size.min(edits - times.len());
            (1..=round).for_each(|ahead| self.world.set_history(self.target(self.made + ahead), Value::Null));
            times.extend((0..round).map(|_| self.edit()));
        }
        Samples::of(times).expect("at least one edit")
    }

    /// A prime stride scatters the edits over the resources.
    fn target(&self, edit: usize) -> usize {
        edit * 7919 % self.size
    }

    /// In milliseconds.
    fn edit(&mut self) -> f64 {
        self.made += 1;
        let (index, seconds) = (self.target(self.made), 900 + self.made);
        let sent = Instant::now();
        let generation = self.world.set_interval(index, seconds);
        let ready = self.readiness.of(&name(index), generation);
        let live = self.world.0.cloud.settings(&name(index)).unwrap_or_default();
        assert_eq!(live["synchronizationInterval"], format!("{seconds}s"), "Ready without the edit");
        (ready - sent).as_secs_f64() * 1000.0
    }
}
