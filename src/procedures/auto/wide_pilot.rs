//! The summaries of a wide pilot run, which has too many replications for rank 0 to hold their batches.
//!
//! A unit is one independent observation: a replication, a long segment of one, or a group of them. A summary is a
//! request for certain sums over all replications. A row holds the totals of a unit or of a part of one, and
//! control variates are fitted to the rows.

use serde::{Deserialize, Serialize};

use super::production::{self, MOST_UNITS, Part, Parts, UNITS_IN_PARTS};
use crate::engines::Layout;
use crate::estimators::auto::ensemble::{WideSums, steady_batches};
use crate::procedures::fits::pilot_rows::{PilotRows, row_relaxations};
use crate::procedures::pilot::TimeScales;
use crate::rounds::summary::{CycleSums, GroupSums, NeighbourSums, PathSums, Summary};

/// Control variates are fitted to seven of eight folds. With this many rows for each control, the noise of the fit
/// adds about 20% to the variance.
const ROWS_PER_CONTROL: usize = 7;
/// The most sums for the rows. Every thread holds them all, and this many take 30 MB.
const MOST_SUMS: usize = 500_000;
/// Once the pilot is being lengthened towards the precision, a false sign of a slow mode would cost a multiple of
/// all its work. So the threshold of the test for one rises by this factor, to four standard errors.
const LATE_THRESHOLD_FACTOR: f64 = 1.6;

/// What rank 0 keeps of a wide pilot after its latest round.
#[derive(Serialize, Deserialize)]
pub struct WidePilot {
    pub replications: u64,
    pub deleted: f64,
    pub rows: PilotRows,
    /// The totals of the early part and of the whole. `None` if what is kept is a single batch.
    pub parts: Option<Parts>,
    /// The time scales at the moment when the pilot first was long enough. Its batches were finest then.
    pub settled: Option<TimeScales>,
    /// With `output.replication_values`: the totals by replication, measure, and sum or weight.
    #[serde(default)]
    pub totals: Vec<f64>,
}

/// How the series of a wide pilot are cut up after a round. Lengths are in batches.
pub struct Cuts {
    pub replications: u64,
    pub batches: usize,
    pub deleted: usize,
    pub early: usize,
    /// A stretch this long is as good as independent of the next.
    pub unit_length: f64,
    pub relaxation: f64,
    /// Whether the time scales are still to be found.
    pub is_unsettled: bool,
}

/// How many of the rows of [`WidePilot::rows`] make an independent unit, and the summary that gives those rows.
fn rows_summary(layout: &Layout, cuts: &Cuts) -> (usize, CycleSums) {
    let replications = cuts.replications as usize;
    let kept = cuts.batches - cuts.deleted;
    let controls = layout.controls();
    let affordable = if layout.has_candidates() {
        MOST_SUMS / layout.columns
    } else {
        usize::MAX
    };
    let rows_for_controls = (ROWS_PER_CONTROL * controls)
        .min(2 * MOST_UNITS)
        .min(affordable);
    let most_rows = production::most_units(layout).max(rows_for_controls);
    // Few replications are cut into segments, to have more units.
    let segments = ((kept as f64 / cuts.unit_length) as usize)
        .min(most_rows / replications)
        .clamp(1, kept);
    let units = most_rows.min(replications * segments);
    let stretches = (kept as f64 / (row_relaxations(layout) * cuts.relaxation)) as usize;
    let rows_per_unit = match controls {
        0 => 1,
        _ => (stretches.min(kept) / segments)
            .min(most_rows / units)
            .max(1),
    };
    let members = segments * rows_per_unit;
    let summary = CycleSums {
        grouping: GroupSums {
            groups: units * rows_per_unit,
        },
        start: cuts.deleted,
        ends: (1..=members)
            .map(|member| member * kept / members)
            .collect(),
    };
    (rows_per_unit, summary)
}

impl WidePilot {
    /// The summaries to ask for: the rows, the early and late parts, and what shows the time scales for as
    /// long as those matter.
    pub fn summaries(layout: &Layout, cuts: &Cuts) -> Vec<Summary> {
        let kept = cuts.batches - cuts.deleted;
        let (rows_per_unit, rows) = rows_summary(layout, cuts);
        let has_segments = rows.ends.len() > rows_per_unit;
        let mut summaries = vec![Summary::Stretches {
            rows_per_unit,
            rows,
        }];
        if cuts.early < kept {
            summaries.push(Parts::summary(
                UNITS_IN_PARTS,
                cuts.deleted,
                [cuts.early, kept],
            ));
        }
        if cuts.is_unsettled || has_segments {
            summaries.push(Summary::Path(PathSums {
                batches: cuts.batches,
            }));
            summaries.push(Summary::Neighbours(NeighbourSums {
                batches: steady_batches(cuts.batches),
            }));
        }
        summaries
    }

    /// Reads the pilot from the summaries of a round, after which a batch is `batch` long.
    pub fn read(
        layout: &Layout,
        replications: u64,
        batch: f64,
        summaries: &[Part],
    ) -> Option<WidePilot> {
        let (
            Summary::Stretches {
                rows_per_unit,
                rows,
            },
            sums,
        ) = summaries.first()?
        else {
            return None;
        };
        let (_, fine) = GroupSums::totals(layout, sums);
        let parts = summaries
            .iter()
            .find(|(summary, _)| matches!(summary, Summary::Cycles(_)));
        Some(WidePilot {
            replications,
            deleted: rows.start as f64 * batch,
            rows: PilotRows::of_fine(fine, *rows_per_unit, layout.columns),
            parts: parts.map(|(_, sums)| Parts::read(layout, sums)),
            settled: None,
            totals: Vec::new(),
        })
    }

    /// The slowest of the measures' time scales. `None` while the pilot is too short to show them.
    pub fn time_scales(
        &self,
        layout: &Layout,
        batch: f64,
        summaries: &[Part],
    ) -> Option<TimeScales> {
        let [
            ..,
            (Summary::Path(path), path_sums),
            (Summary::Neighbours(neighbours), sums),
        ] = summaries
        else {
            return self.settled;
        };
        let caution = if self.settled.is_some() {
            LATE_THRESHOLD_FACTOR
        } else {
            1.0
        };
        let mut slowest = TimeScales::default();
        let paths = path.read(path_sums).enumerate();
        for (measure, (path_sums, path_weights)) in
            paths.filter(|entry| !layout.measures[entry.0].is_of_a_slot)
        {
            let ensemble = WideSums {
                replications: self.replications as f64,
                sums: path_sums,
                weights: path_weights,
                neighbours: neighbours.read(measure, sums),
            };
            let relaxation = ensemble.relaxation(caution)?;
            // A transient ends somewhere in its last batch, which finer batches may have shown.
            let whole_batches = relaxation
                .transient
                .saturating_sub(self.settled.is_some().into());
            slowest = slowest.slower(TimeScales {
                transient: whole_batches as f64 * batch,
                relaxation: relaxation.time * batch,
            });
        }
        Some(slowest.slower(self.settled.unwrap_or_default()))
    }
}
