//! Control variates for a production line. Most are sums over jobs: of an innovation times a feature of the state, or
//! of a squared innovation less its variance. The rest are the changes in some functions of the state over a stretch of
//! the run. All have mean zero in the steady state.
//!
//! An innovation is a random input less its mean. The features are functions of the sojourn times that the previous job
//! had at each machine. A gap is a time between arrivals.

use fearless_simd::prelude::*;

use super::breakdowns::INNOVATIONS;
use crate::engines::layout::{ControlKind, Layout};
use crate::random::Law;
use crate::random::simd::{LANES, Vector};

/// A machine's innovations are multiplied by the features of the first machine, and of this many others around itself.
const WINDOW: usize = 4;
/// The number of features that every machine uses: a constant, and the sum of the sojourn times. After these two come
/// each machine's sojourn time and its square.
const COMMON: usize = 2;

/// A sum of one innovation times one feature, in each SIMD lane.
pub type Sum = [f64; LANES];

/// Where the controls are in a row of totals, and what each is made of.
pub struct Controls {
    first_column: usize,
    /// The mean and the variance of the gaps, and then of each machine's services.
    moments: Vec<[f64; 2]>,
    /// For each machine, the features that its innovations are multiplied by.
    seen: Vec<Vec<usize>>,
    /// The number of controls that are sums over jobs.
    pub sums: usize,
}

/// Adds one job's terms to the sums, in an order that is the same for every job.
pub struct ControlSums<'a> {
    controls: &'a Controls,
    features: &'a [Sum],
    sums: std::slice::IterMut<'a, Sum>,
}

/// The number of controls that are changes of the state. Each machine has four: its sojourn time alone, squared, times
/// the next machine's (the first's, after the last), and times the total. The cube of the total is one more.
fn changes(machines: usize) -> usize {
    4 * machines + 1
}

impl Controls {
    /// Adds the controls' columns to `layout`. `machines` has the distribution of each machine's service time, and
    /// whether it can fail. A closed line has no `gap`.
    pub fn new(gap: Option<&Law>, machines: &[(&Law, bool)], layout: &mut Layout) -> Controls {
        let seen = |machine: usize| {
            // The window begins at the machine before this one, and is shifted to lie within the machines after the
            // first.
            let first = machine
                .saturating_sub(1)
                .min(machines.len().saturating_sub(WINDOW))
                .max(1);
            let window = [0]
                .into_iter()
                .chain(first..machines.len().min(first + WINDOW));
            let of_window = window.flat_map(|other| [0, 1].map(|power| COMMON + 2 * other + power));
            (0..COMMON).chain(of_window).collect()
        };
        let seen: Vec<Vec<usize>> = (0..machines.len()).map(seen).collect();
        // A drawn time has one sum for each feature, and one for its square. Breakdowns add two for each feature (the
        // repair times and their squares), and one for the up times.
        let of_machine = |(seen, &(_, fails)): (&Vec<usize>, &(&Law, bool))| {
            seen.len() + 1 + usize::from(fails) * ((INNOVATIONS - 1) * seen.len() + 1)
        };
        // The gaps count as a drawn time of the first machine.
        let sums = seen[0].len() + 1 + seen.iter().zip(machines).map(of_machine).sum::<usize>();
        let moments = |law: &Law| [law.mean(), law.variance()];
        let of_gaps = gap.map_or([0.0; 2], moments);
        Controls {
            first_column: layout
                .add_controls_of_kind(ControlKind::Candidates, sums + changes(machines.len()))
                .start,
            moments: [of_gaps]
                .into_iter()
                .chain(machines.iter().map(|machine| moments(machine.0)))
                .collect(),
            seen,
            sums,
        }
    }

    /// A buffer for the features of a line of this number of `machines`.
    pub fn features(machines: usize) -> Vec<Sum> {
        vec![[1.0; LANES]; COMMON + 2 * machines]
    }

    /// Works out the features for the next job. For the first machine, `sojourns` has the wait of that next job
    /// instead.
    #[inline(always)]
    pub fn begin<'a, S: Simd>(
        &'a self,
        simd: S,
        sojourns: &[Sum],
        features: &'a mut [Sum],
        sums: &'a mut [Sum],
    ) -> ControlSums<'a> {
        let mut total = Vector::splat(simd, 0.0);
        for (sojourn, [first_power, square]) in
            sojourns.iter().zip(features[COMMON..].as_chunks_mut().0)
        {
            let sojourn = Vector::load_array_ref(simd, sojourn);
            sojourn.store_array(first_power);
            (sojourn * sojourn).store_array(square);
            total += sojourn;
        }
        total.store_array(&mut features[COMMON - 1]);
        ControlSums {
            controls: self,
            features,
            sums: sums.iter_mut(),
        }
    }

    /// Adds the controls of one `lane` to `row`. `before` and `after` are the sojourn times at the start and the
    /// end of the stretch that was simulated.
    pub fn report(&self, sums: &[Sum], [before, after]: [&[Sum]; 2], lane: usize, row: &mut [f64]) {
        let of_state = |sojourns: &[Sum]| {
            let sojourns: Vec<f64> = sojourns.iter().map(|sojourn| sojourn[lane]).collect();
            let total: f64 = sojourns.iter().sum();
            let next = sojourns.iter().cycle().skip(1);
            let of_machines = sojourns.iter().zip(next).flat_map(|(&sojourn, next)| {
                [sojourn, sojourn * sojourn, sojourn * next, sojourn * total]
            });
            of_machines.chain([total.powi(3)]).collect::<Vec<f64>>()
        };
        let changes = of_state(after)
            .into_iter()
            .zip(of_state(before))
            .map(|(after, before)| after - before);
        let values = sums.iter().map(|sum| sum[lane]).chain(changes);
        row[self.first_column..]
            .iter_mut()
            .zip(values)
            .for_each(|(total, value)| *total += value);
    }
}

impl ControlSums<'_> {
    #[inline(always)]
    fn add_alone<S: Simd>(&mut self, value: Vector<S>) {
        if let Some(sum) = self.sums.next() {
            (Vector::load_array_ref(value.simd, sum) + value).store_array(sum);
        }
    }

    #[inline(always)]
    fn add<S: Simd>(&mut self, machine: usize, innovation: Vector<S>) {
        for &feature in &self.controls.seen[machine] {
            self.add_alone(
                innovation * Vector::load_array_ref(innovation.simd, &self.features[feature]),
            );
        }
    }

    #[inline(always)]
    fn add_draw<S: Simd>(&mut self, machine: usize, [mean, variance]: [f64; 2], value: Vector<S>) {
        let innovation = value - mean;
        self.add(machine, innovation);
        self.add_alone(innovation * innovation - variance);
    }

    #[inline(always)]
    pub fn gap<S: Simd>(&mut self, gap: Vector<S>) {
        self.add_draw(0, self.controls.moments[0], gap);
    }

    #[inline(always)]
    pub fn service<S: Simd>(&mut self, machine: usize, work: Vector<S>) {
        self.add_draw(machine, self.controls.moments[1 + machine], work);
    }

    /// Adds the innovations of a machine's breakdowns during one service: in the sum of the repair times, in the sum of
    /// their squares, and in the up times. An up time ends long after the state that it began in, so it is multiplied
    /// by no feature.
    #[inline(always)]
    pub fn downtime<S: Simd>(
        &mut self,
        machine: usize,
        [repairs, squares, up_times]: [Vector<S>; INNOVATIONS],
    ) {
        self.add(machine, repairs);
        self.add(machine, squares);
        self.add_alone(up_times);
    }
}
