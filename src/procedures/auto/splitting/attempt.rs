//! One importance function on trial: first the pilot that lays its ladder, and then the replications that count.

use serde::{Deserialize, Serialize};

use super::tally::Tally;
use crate::engines::{Rung, SplittingLevels, Totals, columns};
use crate::estimators::auto::thresholds::survey;

/// The pilot gives up on what is rarer than one step in this many.
const RAREST: f64 = 1e30;
/// A stage of the pilot is sized for this relative variance at the last threshold. It then sees some 30 times further.
const VARIANCE_ON_TOP: f64 = 0.02;
/// A stage is at most this many times as long as the one before.
const MOST_GROWTH: f64 = 4.0;
/// The ladder has grown if its last threshold is this many times rarer.
const PROGRESS: f64 = 2.0;
/// The pilot has stalled when two stages in a row have not made it grow, and the second had this many events,
const STALLED_EVENTS: f64 = 6e6;
/// and this many relaxation times on its main paths.
const STALLED_RELAXATIONS: f64 = 2e4;
/// With fewer groups to carry it, a variance is not to be trusted. Normal groups would have 43.
pub const FEWEST_CARRIERS: f64 = 6.0;
/// The work at least doubles after each such look. After so many in a row, the fault is the function's.
const MOST_UNEVEN_LOOKS: u32 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Climbing,
    Sampling,
    /// The pilot has not reached the event, and has seen nothing beyond its ladder.
    OutOfReach,
    /// The pilot's groups did not agree on the heights above its ladder.
    Lost,
    /// A few groups carry the estimate.
    Uneven,
    RanAway,
}

#[derive(Serialize, Deserialize)]
pub struct Attempt {
    pub ladder: SplittingLevels,
    pub status: Status,
    /// Of the pilot's latest stage, or of all the rounds after it.
    pub tally: Tally,
    /// The steps that the next stage is to have. After the pilot, those that would give a relative variance of 1.
    pub planned_steps: f64,
    /// The events for each step of a main path, as last seen.
    pub cost: f64,
    /// Stages that have not made the ladder grow, or looks that were uneven, in a row.
    setbacks: u32,
}

impl Attempt {
    pub fn new(ladder: SplittingLevels, first_steps: f64) -> Attempt {
        Attempt {
            ladder,
            status: Status::Climbing,
            tally: Tally::default(),
            planned_steps: first_steps,
            cost: 1.0,
            setbacks: 0,
        }
    }

    pub fn absorb(&mut self, groups: &Totals, steps: f64) {
        if groups.column(columns::RUNAWAYS).any(|trees| trees > 0.0) {
            // Without its largest trees, the estimate would be too low.
            self.status = Status::RanAway;
            return;
        }
        if self.status == Status::Climbing {
            self.tally = Tally::default();
        }
        self.tally.add(groups, steps);
        self.cost = (self.tally.events / self.tally.steps).max(1.0);
        match self.status {
            Status::Climbing => self.climb(groups),
            Status::Sampling if self.tally.carriers() >= FEWEST_CARRIERS => self.setbacks = 0,
            Status::Sampling if self.setbacks + 1 == MOST_UNEVEN_LOOKS => {
                self.status = Status::Uneven
            }
            _ => self.setbacks += 1,
        }
    }

    /// Lays the ladder anew from a stage of the pilot, if that makes it taller.
    fn climb(&mut self, groups: &Totals) {
        let last = self.ladder.rungs.last().copied().unwrap_or(Rung {
            height: 0,
            paths: 1.0,
        });
        let heights: Vec<&[f64]> = groups.rows().map(|row| &row[columns::HEIGHTS..]).collect();
        let found = survey(&heights, last.height);
        let top = found
            .thresholds
            .last()
            .filter(|top| top.0 > last.height && top.1 >= PROGRESS * last.paths);
        let is_seen = self.tally.has_seen_it();
        if last.paths >= RAREST && !is_seen {
            self.status = Status::OutOfReach;
            return;
        }
        let growth = match top {
            Some(_) => {
                self.ladder.rungs = found
                    .thresholds
                    .iter()
                    .map(|&(height, paths)| Rung { height, paths })
                    .collect();
                self.setbacks = 0;
                (found.variance / VARIANCE_ON_TOP).clamp(1.0, MOST_GROWTH)
            }
            None => {
                self.setbacks += 1;
                MOST_GROWTH
            }
        };
        self.planned_steps = growth * self.tally.steps;
        let is_long = self.tally.events > STALLED_EVENTS
            && self.tally.steps > STALLED_RELAXATIONS * self.ladder.relaxation;
        if is_seen && (top.is_none() || !found.saw_more || last.paths >= RAREST) {
            self.status = Status::Sampling;
            self.planned_steps = self.tally.steps * self.tally.relative_variance();
            self.tally = Tally::default();
            self.setbacks = 0;
        } else if self.setbacks > 1 && is_long {
            self.status = if found.saw_more {
                Status::Lost
            } else {
                Status::OutOfReach
            };
        }
    }
}
