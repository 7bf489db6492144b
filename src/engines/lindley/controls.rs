//! Control variates for the G/G/1 queue.
//!
//! Let W be a customer's wait and X = S − A its service time less the next interarrival time. The controls are
//! ΣX, ΣX² and ΣWX, each less its mean, and the changes in W and W². Squaring Lindley's recursion shows that
//! they account for all of ΣW but the idle times. The two changes have a mean of zero only in steady state, so a
//! horizon has just the three sums.

use std::ops::{Add, Mul, Range, Sub};

use crate::config::ControlsVersion;
use crate::engines::layout::{ControlKind, HorizonSums, Layout};
use crate::engines::request::Request;
use crate::models::Queue;

/// The number of controls: three sums and two changes.
const COUNT: usize = 5;
const SUMS: usize = 3;

/// Where the controls are in a row of totals, and the means that centre them.
pub struct Controls {
    columns: Range<usize>,
    /// The mean of X. `mean_square` is the mean of X².
    mean_step: f64,
    mean_square: f64,
}

impl Controls {
    /// Adds the controls' columns to `layout`. Returns `None` where a heavy tail would leave them without a
    /// variance.
    pub fn new(queue: &Queue, request: &Request, layout: &mut Layout) -> Option<Controls> {
        let version = request.controls?;
        let gap = &queue.arrival;
        let work = &queue.service;
        (gap.admits_controls() && work.admits_controls()).then(|| Controls {
            columns: match version {
                _ if request.horizon.is_some() => {
                    let sums = HorizonSums {
                        count: SUMS,
                        can_be_cut: true,
                        go_on_past_horizon: false,
                    };
                    layout.add_controls_over_horizon(sums).0
                }
                ControlsVersion::First => layout.add_controls(COUNT),
                ControlsVersion::Second | ControlsVersion::Third => {
                    layout.add_controls_of_kind(ControlKind::Universal, COUNT)
                }
            },
            mean_step: work.mean() - gap.mean(),
            mean_square: work.second_moment() + gap.second_moment()
                - 2.0 * work.mean() * gap.mean(),
        })
    }

    /// Adds one customer to the three sums: in a vector or in one lane, with the same rounding.
    #[inline(always)]
    pub fn add<T>(&self, [steps, squares, products]: [T; 3], wait: T, step: T) -> [T; 3]
    where
        T: Copy + Add<Output = T> + Mul<Output = T> + Sub<f64, Output = T>,
    {
        let innovation = step - self.mean_step;
        [
            steps + innovation,
            squares + (step * step - self.mean_square),
            products + wait * innovation,
        ]
    }

    /// Adds to `row` the controls of a stretch of the run over which the next wait went from `first` to `last`.
    pub fn report(
        &self,
        [steps, squares, products]: [f64; 3],
        first: f64,
        last: f64,
        row: &mut [f64],
    ) {
        let values: [f64; COUNT] = [
            steps,
            squares,
            products,
            last - first,
            last * last - first * first,
        ];
        for (total, value) in row[self.columns.clone()].iter_mut().zip(values) {
            *total += value;
        }
    }
}
