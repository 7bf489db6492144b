//! The Kiefer–Wolfowitz recursion for the servers' workloads in a G/G/c queue.
//!
//! Each lane of a SIMD vector holds one replication. A gap is a time between arrivals.

use fearless_simd::prelude::*;

use super::controls::{self, Sums};
use super::plan::{ProbedTime, Replication, Workloads};
use crate::engines::rounding::later;
use crate::random::simd::{Kernel, LANES, Vector, lanes};
use crate::random::{CHUNK, States};

/// One number for each lane.
type Row = [f64; LANES];

/// Advances up to eight replications by `customers`. Spare lanes repeat the last replication.
pub struct Advance<'a, 'b> {
    pub plan: &'a Workloads,
    pub replications: &'a mut [Replication],
    pub customers: u64,
    /// The totals of each replication, for the quantiles and the tails.
    pub rows: &'a mut [&'b mut [f64]],
}

/// Sums over the customers of one call, in each lane.
pub struct Tally {
    pub waits: Row,
    pub services: Row,
    pub gaps: Row,
    pub controls: Sums,
}

impl Kernel for Advance<'_, '_> {
    type Output = Tally;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Tally {
        let Advance {
            plan,
            replications,
            customers,
            rows,
        } = self;
        let of_lane = |lane: usize| &replications[lane.min(replications.len() - 1)];
        let mut arrivals = States::<LANES>::new(lanes(|lane| of_lane(lane).arrivals));
        let mut services = States::<LANES>::new(lanes(|lane| of_lane(lane).services));
        let mut free: Vec<Row> = (0..plan.servers)
            .map(|server| lanes(|lane| of_lane(lane).workloads[server]))
            .collect();
        let mut tally = Tally {
            waits: [0.0; LANES],
            services: [0.0; LANES],
            gaps: [0.0; LANES],
            controls: controls::ZEROS,
        };
        let [mut gaps, mut works, mut waits] = [[[0.0; LANES]; CHUNK]; 3];
        for first in (0..customers).step_by(CHUNK) {
            let count = (customers - first).min(CHUNK as u64) as usize;
            plan.arrivals.fill(&mut arrivals, &mut gaps[..count]);
            plan.services.fill(&mut services, &mut works[..count]);
            let draws = [&works[..count], &gaps[..count]];
            serve(simd, plan, &mut free, draws, &mut waits, &mut tally);
            // Count single waits and response times into the quantiles and tails that were asked for.
            for &ProbedTime {
                counter,
                is_response,
            } in &plan.probed
            {
                for (lane, row) in rows.iter_mut().enumerate() {
                    let customers = waits.iter().zip(&works[..count]);
                    let service = |work: &Row| if is_response { work[lane] } else { 0.0 };
                    let times = customers.map(|(wait, work)| wait[lane] + service(work));
                    plan.projection
                        .record_all(counter, times, plan.rounding, row);
                }
            }
        }
        for (lane, replication) in replications.iter_mut().enumerate() {
            replication.arrivals = arrivals.get(lane);
            replication.services = services.get(lane);
            replication
                .workloads
                .iter_mut()
                .zip(&free)
                .for_each(|(workload, free)| *workload = free[lane]);
        }
        tally
    }
}

/// Serves one chunk of customers. `free` has the times at which the servers are free, in rising order, counted
/// from the next arrival.
#[inline(always)]
fn serve<S: Simd>(
    simd: S,
    plan: &Workloads,
    free: &mut [Row],
    [works, gaps]: [&[Row]; 2],
    waits: &mut [Row],
    tally: &mut Tally,
) {
    let zero = Vector::splat(simd, 0.0);
    let mut now = zero;
    let mut all_waits = zero;
    let mut all_work = zero;
    for ((work, gap), its_wait) in works.iter().zip(gaps).zip(waits) {
        let work = Vector::load_array_ref(simd, work);
        let gap = Vector::load_array_ref(simd, gap);
        if let Some(controls) = &plan.controls {
            controls.add(simd, &mut tally.controls, free, now, [work, gap]);
        }
        let start = later(now, Vector::load_array_ref(simd, &free[0]), plan.rounding);
        replace_first(simd, free, start + work);
        (start - now).store_array(its_wait);
        all_waits += start - now;
        all_work += work;
        now += gap;
    }
    // Counting from the next customer keeps the digits of short times.
    for time in free {
        (Vector::load_array_ref(simd, time) - now)
            .max(zero)
            .store_array(time);
    }
    for (total, sum) in [
        (&mut tally.waits, all_waits),
        (&mut tally.services, all_work),
        (&mut tally.gaps, now),
    ] {
        (Vector::load_array_ref(simd, total) + sum).store_array(total);
    }
}

/// Replaces the first of the sorted `times` by `end`, which is no earlier, and keeps them sorted.
#[inline(always)]
fn replace_first<S: Simd>(simd: S, times: &mut [Row], end: Vector<S>) {
    let mut current = Vector::load_array_ref(simd, &times[0]);
    for place in 1..times.len() {
        let next = Vector::load_array_ref(simd, &times[place]);
        current
            .max(end.min(next))
            .store_array(&mut times[place - 1]);
        current = next;
    }
    let last = times.len() - 1;
    current.max(end).store_array(&mut times[last]);
}
