//! Follows a sample path and the copies that it spawns, depth first. This is the RESTART method for rare events.
//!
//! A state's height is its importance, and its level is the number of thresholds at or below that. A copy is born at a
//! threshold and ends when it falls below it. Each is followed to its end before its parent goes on, so one state is
//! saved for each threshold, and none between two steps of the main path.

use crate::engines::layout::{CUSTOMERS, EVENTS};
use crate::engines::splitting_levels::{SplittingLevels, TOP, columns};
use crate::engines::system::Walk;
use crate::error::{Error, Result};

/// With n good thresholds, a tree of copies takes about n² relaxation times. One that takes this many times as long has
/// run away.
const RUNAWAY: f64 = 200.0;
/// A tree of copies never counts as having run away in fewer steps than this.
const LEAST_RUNAWAY: f64 = 2e6;

/// Why a tree ends early.
enum Halt {
    Runaway,
    Error(Error),
}

pub struct Tree<'a, W> {
    walk: W,
    totals: &'a mut [f64],
    /// By height: the number of thresholds at or below it.
    levels: Vec<usize>,
    /// By level: how many paths there stand for one path without splitting.
    paths: Vec<f64>,
    most_steps: u64,
    steps: u64,
    depth: usize,
}

impl<'a, W: Walk> Tree<'a, W> {
    pub fn new(walk: W, splitting: &SplittingLevels, totals: &'a mut [f64]) -> Self {
        let thresholds = &splitting.thresholds;
        let paths: Vec<f64> = [1.0]
            .into_iter()
            .chain(thresholds.iter().map(|threshold| threshold.paths))
            .collect();
        // A walk that cannot list its next transitions finds a rare one by trying: about as often as the splitting
        // factor at that threshold.
        let tries = paths
            .windows(2)
            .map(|pair| pair[1] / pair[0])
            .filter(|_| !W::LOOKS_AHEAD);
        let sound = (paths.len() as f64).powi(2) * tries.fold(splitting.relaxation, f64::max);
        Tree {
            walk,
            totals,
            levels: (0..=TOP)
                .map(|height| thresholds.partition_point(|threshold| threshold.height <= height))
                .collect(),
            paths,
            most_steps: (RUNAWAY * sound).max(LEAST_RUNAWAY) as u64,
            steps: 0,
            depth: 0,
        }
    }

    /// Takes so many `steps` on the main path. Returns false if a tree ran away, which ends them.
    pub fn advance(&mut self, steps: u64) -> Result<bool> {
        let mut height = self.walk.height();
        for _ in 0..steps {
            self.steps = 0;
            height = match self.step(height) {
                Ok(height) => height,
                Err(Halt::Error(error)) => return Err(error),
                Err(Halt::Runaway) => {
                    self.walk.restore(0);
                    self.totals[columns::RUNAWAYS] += 1.0;
                    return Ok(false);
                }
            };
        }
        Ok(true)
    }

    /// One step from `height`, with all the copies that it spawns. Returns the new height.
    fn step(&mut self, height: usize) -> Result<usize, Halt> {
        let level = self.levels[height];
        let share = 1.0 / self.paths[level];
        if W::LOOKS_AHEAD {
            self.look_ahead(level)?;
        } else {
            self.totals[columns::HEIGHTS + height] += share;
        }
        let step = self.walk.step().map_err(Halt::Error)?;
        self.totals[EVENTS] += step.events;
        self.totals[CUSTOMERS] += step.customers;
        self.totals[columns::SUM] += share * step.sum;
        self.totals[columns::WEIGHT] += share * step.weight;
        self.totals[columns::HITS] += share * f64::from(step.sum != 0.0);
        self.totals[columns::WEIGHT_ON_TOP] +=
            share * step.weight * f64::from(level + 1 == self.paths.len());
        let reached = self.walk.height();
        if !W::LOOKS_AHEAD && self.levels[reached] > level {
            self.spawn(level, (reached, 1.0), None)?;
        }
        Ok(reached)
    }

    /// Spawns for each upward transition the copies that it would get on average. A very rare transition then costs no
    /// more than another.
    fn look_ahead(&mut self, level: usize) -> Result<(), Halt> {
        let mut index = 0;
        while let Some((height, chance)) = self.walk.transition(index) {
            self.totals[columns::HEIGHTS + height] += chance / self.paths[level];
            if self.levels[height] > level {
                self.spawn(level, (height, chance), Some(index))?;
            }
            index += 1;
        }
        Ok(())
    }

    /// Runs the copies for each threshold from `level` up to `height`, in numbers scaled by `chance`. Each first takes
    /// `transition`, if there is one.
    fn spawn(
        &mut self,
        level: usize,
        (height, chance): (usize, f64),
        transition: Option<usize>,
    ) -> Result<(), Halt> {
        let depth = self.depth;
        self.walk.save(depth);
        self.depth += 1;
        for floor in level + 1..=self.levels[height] {
            let expected = chance * (self.paths[floor] - self.paths[floor - 1]) / self.paths[level];
            for _ in 0..(expected + self.walk.uniform()) as u64 {
                match transition {
                    Some(index) => self.walk.take_transition(index),
                    None => self.walk.redraw(),
                }
                self.follow(height, floor)?;
                self.walk.restore(depth);
            }
        }
        self.depth = depth;
        Ok(())
    }

    /// Runs a copy until it falls below the level `floor`.
    fn follow(&mut self, mut height: usize, floor: usize) -> Result<(), Halt> {
        while self.levels[height] >= floor {
            self.steps += 1;
            if self.steps > self.most_steps {
                return Err(Halt::Runaway);
            }
            height = self.step(height)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engines::splitting_levels::SplittingLevel;
    use crate::engines::system::StepTotals;
    use crate::testing::{assert_mean_within, uniforms};

    const LAST: usize = 12;

    /// Goes up by two with the chance `up`, and else down by one. It earns 1 at the last height.
    struct Jumps<'a, const LOOKS_AHEAD: bool> {
        at: usize,
        up: f64,
        saved: &'a mut Vec<usize>,
        uniforms: &'a mut dyn Iterator<Item = f64>,
    }

    fn transitions(at: usize, up: f64) -> [(usize, f64); 2] {
        [((at + 2).min(LAST), up), (at.saturating_sub(1), 1.0 - up)]
    }

    impl<const LOOKS_AHEAD: bool> Walk for Jumps<'_, LOOKS_AHEAD> {
        const LOOKS_AHEAD: bool = LOOKS_AHEAD;

        fn height(&mut self) -> usize {
            self.at
        }

        fn step(&mut self) -> Result<StepTotals> {
            let sum = f64::from(self.at == LAST);
            let index = usize::from(self.uniform() > self.up);
            self.take_transition(index);
            Ok(StepTotals {
                sum,
                weight: 1.0,
                events: 1.0,
                customers: 0.0,
            })
        }

        fn save(&mut self, depth: usize) {
            self.saved.resize(self.saved.len().max(depth + 1), 0);
            self.saved[depth] = self.at;
        }

        fn restore(&mut self, depth: usize) {
            self.at = self.saved[depth];
        }

        fn redraw(&mut self) {}

        fn uniform(&mut self) -> f64 {
            self.uniforms.next().unwrap()
        }

        fn transition(&self, index: usize) -> Option<(usize, f64)> {
            transitions(self.at, self.up).get(index).copied()
        }

        fn take_transition(&mut self, index: usize) {
            self.at = transitions(self.at, self.up)[index].0;
        }
    }

    /// The totals of 2,000 steps, and the most states that were saved.
    fn run<const LOOKS_AHEAD: bool>(up: f64, growth: f64, seed: u64) -> (Vec<f64>, usize) {
        let threshold = |height| SplittingLevel {
            height,
            paths: growth.powi(height as i32),
        };
        let splitting = SplittingLevels {
            measure: 0,
            function: 0,
            thresholds: (1..=LAST).map(threshold).collect(),
            relaxation: 1.0,
        };
        let mut saved = Vec::new();
        let mut totals = vec![0.0; columns::COUNT];
        let walk = Jumps::<LOOKS_AHEAD> {
            at: 0,
            up,
            saved: &mut saved,
            uniforms: &mut uniforms(seed),
        };
        Tree::new(walk, &splitting, &mut totals)
            .advance(2000)
            .unwrap();
        (totals, saved.len())
    }

    #[test]
    fn jumps_over_several_thresholds_keep_the_mean_with_and_without_a_look_ahead() {
        let rates =
            (0..=LAST).flat_map(|at| transitions(at, 0.05).map(|(to, chance)| (at, to, chance)));
        let exact = crate::models::stationary::stationary_law(LAST + 1, rates)[LAST];
        assert!(exact < 1e-6);
        for run in [run::<false>, run::<true>] {
            let means = (0..200).map(|seed| run(0.05, 3.3, seed).0[columns::SUM] / 2000.0);
            assert_mean_within(means, exact, 4.0, "the share at the top");
        }
    }

    #[test]
    fn a_tree_that_runs_away_is_given_up_and_saves_a_state_for_each_threshold_at_most() {
        let (totals, saved) = run::<false>(0.3, 30.0, 1);
        assert_eq!(totals[columns::RUNAWAYS], 1.0);
        assert!(totals[EVENTS] < 2.0 * LEAST_RUNAWAY);
        assert!((2..=LAST).contains(&saved));
    }
}
