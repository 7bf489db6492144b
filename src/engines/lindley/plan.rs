//! Prepares a G/G/1 queue for the vectorised loop of Lindley's recursion, and holds the state of one
//! replication. A gap is a time between arrivals.

use serde::{Deserialize, Serialize};

use super::controls::Controls;
use crate::engines::layout::{CUSTOMERS, Histogram, Layout};
use crate::engines::probe::Probe;
use crate::engines::request::Request;
use crate::engines::rounding;
use crate::engines::timeline::Timeline;
use crate::models::{FarStarts, InitialWait, Queue};
use crate::random::{Law, Sampler, SimdLevel, State, Stream, TwoExponentials};
use crate::stats::Bins;

/// The least and the most that is allowed for the rounding of an arrival time, in mean gaps.
const LEAST_ROUNDING: f64 = 1e-9;
const MOST_ROUNDING: f64 = 1e-3;

/// The engine for a G/G/1 queue.
pub struct Lindley {
    pub queue: Queue,
    /// Other initial waits for every second replication, in the runs that test the warm-up.
    far_starts: FarStarts,
    pub arrivals: Arrivals,
    pub service: Sampler,
    pub layout: Layout,
    pub wait_column: usize,
    /// Counts single waits, for quantiles and tails.
    pub probe: Probe,
    pub controls: Option<Controls>,
    /// Times that differ by no more than this are one instant.
    pub rounding: f64,
    pub simd: SimdLevel,
}

/// How the gaps between arrivals are drawn.
pub enum Arrivals {
    Apart(Sampler),
    /// The service's sampler draws the service time less the gap at once, from this distribution.
    WithService(TwoExponentials),
}

/// A replication, stopped just before its next customer is counted.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Replication {
    pub arrivals: State,
    pub services: State,
    pub next_wait: f64,
    pub until_arrival: f64,
}

impl Lindley {
    pub fn new(queue: &Queue, request: &Request) -> Lindley {
        let simd = request.simd;
        let mut layout = Layout::default();
        let wait_column = layout.add_column();
        let mut probe = Probe::default();
        let longest = Timeline::of(request)
            .map_or(0.0, |timeline| queue.longest_wait_within(timeline.length()));
        for name in request.measures {
            probe.add_measure(
                &mut layout,
                name,
                (wait_column, CUSTOMERS),
                Histogram::OfTimes(Bins::around(queue.service.mean()).reaching(longest)),
            );
        }
        let controls = Controls::new(queue, request, &mut layout);
        let (arrivals, service) = match (&queue.arrival, &queue.service) {
            (&Law::Exponential { mean: gap }, &Law::Exponential { mean })
                if !request.separate_sources =>
            {
                let step = TwoExponentials::difference(mean, gap);
                (Arrivals::WithService(step), Sampler::mixture(step, simd))
            }
            (gap, work) => (
                Arrivals::Apart(Sampler::new(gap, simd)),
                Sampler::new(work, simd),
            ),
        };
        Lindley {
            queue: queue.clone(),
            far_starts: request.far_starts.clone(),
            arrivals,
            service,
            layout,
            wait_column,
            probe,
            controls,
            rounding: rounding::in_a_recursion([&queue.arrival, &queue.service].into_iter(), 2),
            simd,
        }
    }

    /// How late rounding can make an arrival seem that really comes at the end of a stretch of `time`.
    pub(super) fn rounding_after(&self, time: f64) -> f64 {
        let gap = self.queue.arrival.mean();
        // The sum of the gaps may be rounded the same way at each of them.
        match self.queue.arrival.atoms() {
            [] => 0.0,
            _ => {
                (time * time / gap * f64::EPSILON).clamp(LEAST_ROUNDING * gap, MOST_ROUNDING * gap)
            }
        }
    }

    pub(super) fn draws_gaps(&self) -> bool {
        matches!(self.arrivals, Arrivals::Apart(_))
    }

    pub(super) fn initial_state(&self, stream: &Stream) -> Replication {
        let far = self.far_starts.of(stream.replication);
        let next_wait =
            match far.map_or(self.queue.initial_wait, |wait| InitialWait::Fixed(wait[0])) {
                InitialWait::Fixed(wait) => wait,
                InitialWait::Stationary => {
                    // P(W > x) = ρ·exp(−x(1 − ρ)/ES).
                    let mut u = [0.0];
                    let load = self.queue.load();
                    Sampler::uniform(self.simd).fill_one(&mut stream.substream(2), &mut u);
                    libm::log(load / u[0]).max(0.0) * self.queue.service.mean() / (1.0 - load)
                }
            };
        // Where no gaps are drawn, the services take substream 0, which needs no jump ahead of the generator.
        let services = stream.substream(self.draws_gaps().into());
        Replication {
            arrivals: stream.substream(0),
            services,
            next_wait,
            until_arrival: 0.0,
        }
    }
}
