//! Splitting with one importance function: first a pilot run that places the thresholds, and then the
//! replications that count.
//!
//! A main path is a replication's original path, from which copies are split. A step is one of its events. A height
//! is a value of the importance function. Replications are pooled into independent groups, and the effective number
//! of those is small when a few dominate the variance.

use serde::{Deserialize, Serialize};

use super::tally::Tally;
use crate::engines::{SplittingLevel, SplittingLevels, Totals, columns};
use crate::estimators::auto::thresholds::placement;

/// The pilot gives up on what is rarer than one step in this many.
const RAREST_EVENT_STEPS: f64 = 1e30;
/// A stage of the pilot is sized for this relative variance at the last threshold. It then reaches states
/// some 30 times rarer.
const LAST_THRESHOLD_VARIANCE: f64 = 0.02;
/// A stage of the pilot is at most this many times as long as the one before.
const MOST_GROWTH: f64 = 4.0;
/// A stage has made progress if its last threshold is this many times rarer than before.
const PROGRESS_FACTOR: f64 = 2.0;
/// The pilot has stalled when two stages in a row have made no progress, and the second had this many events.
const STALLED_EVENTS: f64 = 6e6;
/// A stage that counts as stalled must also have had this many relaxation times on its main paths.
const STALLED_RELAXATIONS: f64 = 2e4;
/// With fewer effective groups of replications than this, a variance is not to be trusted. The 128 groups would
/// count as 43 if they were normal.
pub const FEWEST_EFFECTIVE_GROUPS: f64 = 6.0;
/// The work at least doubles each time that a few groups dominate the estimate. After this many times in a
/// row, the importance function is at fault.
const MOST_UNEVEN_ROUNDS: u32 = 3;
/// The level that holds below the first threshold, where a path stands for itself alone.
const NO_SPLITTING: SplittingLevel = SplittingLevel {
    height: 0,
    paths: 1.0,
};

/// How far splitting with one importance function has come, or why it failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// The pilot is still placing thresholds.
    #[serde(rename = "climbing")]
    PlacingThresholds,
    /// The thresholds are fixed, and the replications count.
    Sampling,
    /// The pilot has not reached the event, and has seen nothing beyond its last threshold.
    OutOfReach,
    /// The pilot's groups did not agree on the importance values above its last threshold.
    #[serde(rename = "lost")]
    Inconclusive,
    /// A few groups of replications dominate the estimate.
    Uneven,
    /// The copies of a path multiplied without bound.
    RanAway,
}

/// The thresholds and the results of one importance function.
#[derive(Serialize, Deserialize)]
pub struct ImportanceTrial {
    #[serde(rename = "ladder")]
    pub levels: SplittingLevels,
    pub status: Status,
    /// The totals of the pilot's latest stage, or of all the rounds after the pilot.
    pub tally: Tally,
    /// The steps that the next stage is to have. After the pilot, the steps that would give a relative variance of 1.
    pub planned_steps: f64,
    /// The events for each step of a main path, as last seen.
    pub cost: f64,
    /// How many stages in a row have made no progress, or how many rounds in a row a few groups have dominated.
    #[serde(rename = "setbacks")]
    failures_in_a_row: u32,
}

impl ImportanceTrial {
    pub fn new(levels: SplittingLevels, first_steps: f64) -> ImportanceTrial {
        ImportanceTrial {
            levels,
            status: Status::PlacingThresholds,
            tally: Tally::default(),
            planned_steps: first_steps,
            cost: 1.0,
            failures_in_a_row: 0,
        }
    }

    /// Takes in a round's totals by group, for which the main paths took `steps`. `RUNAWAYS` counts the trees of
    /// copies that were given up as too large.
    pub fn absorb(&mut self, groups: &Totals, steps: f64) {
        if groups.column(columns::RUNAWAYS).any(|trees| trees > 0.0) {
            // Without its largest trees of copies, the estimate would be too low.
            self.status = Status::RanAway;
            return;
        }
        if self.status == Status::PlacingThresholds {
            self.tally = Tally::default();
        }
        self.tally.add(groups, steps);
        self.cost = (self.tally.events / self.tally.steps).max(1.0);
        match self.status {
            Status::PlacingThresholds => self.place_thresholds(groups),
            Status::Sampling if self.tally.effective_groups() >= FEWEST_EFFECTIVE_GROUPS => {
                self.failures_in_a_row = 0
            }
            Status::Sampling if self.failures_in_a_row + 1 == MOST_UNEVEN_ROUNDS => {
                self.status = Status::Uneven
            }
            _ => self.failures_in_a_row += 1,
        }
    }

    /// Places the thresholds anew from a stage of the pilot, if that takes them higher.
    fn place_thresholds(&mut self, groups: &Totals) {
        let last = self
            .levels
            .thresholds
            .last()
            .copied()
            .unwrap_or(NO_SPLITTING);
        let heights: Vec<&[f64]> = groups.rows().map(|row| &row[columns::HEIGHTS..]).collect();
        let found = placement(&heights, last.height);
        let top = found
            .thresholds
            .last()
            // A level's `paths` is the number of copies that stand for one main path above it.
            .filter(|top| top.height > last.height && top.rarity >= PROGRESS_FACTOR * last.paths);
        let is_seen = self.tally.has_seen_it();
        if last.paths >= RAREST_EVENT_STEPS && !is_seen {
            self.status = Status::OutOfReach;
            return;
        }
        let growth = match top {
            Some(_) => {
                self.levels.thresholds = found
                    .thresholds
                    .iter()
                    .map(|threshold| SplittingLevel {
                        height: threshold.height,
                        paths: threshold.rarity,
                    })
                    .collect();
                self.failures_in_a_row = 0;
                (found.variance / LAST_THRESHOLD_VARIANCE).clamp(1.0, MOST_GROWTH)
            }
            None => {
                self.failures_in_a_row += 1;
                MOST_GROWTH
            }
        };
        self.planned_steps = growth * self.tally.steps;
        let is_long = self.tally.events > STALLED_EVENTS
            && self.tally.steps > STALLED_RELAXATIONS * self.levels.relaxation;
        if is_seen && (top.is_none() || !found.saw_more || last.paths >= RAREST_EVENT_STEPS) {
            self.status = Status::Sampling;
            self.planned_steps = self.tally.steps * self.tally.relative_variance();
            self.tally = Tally::default();
            self.failures_in_a_row = 0;
        } else if self.failures_in_a_row > 1 && is_long {
            self.status = if found.saw_more {
                Status::Inconclusive
            } else {
                Status::OutOfReach
            };
        }
    }
}
