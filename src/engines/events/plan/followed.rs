//! The counters whose single values are needed, and not only their sum: for a quantile, a tail or a slot.
//!
//! A slot is a part of the horizon, or of a timetable's period, that gets its own estimates. The projection turns
//! counters into the output columns of the measures.

use crate::engines::events::job_slots::part_of;
use crate::engines::projection::Projection;
use crate::engines::request::Request;
use crate::engines::slots::Slots;
use crate::models::Network;

pub struct Followed {
    /// By counter: whether its single values are wanted.
    pub counters: Vec<bool>,
    /// By counter: the queue lengths that it is part of.
    pub lengths_of: Vec<Vec<u32>>,
    /// The slots, and how the counters become the measures of one slot.
    pub slots: Option<(Slots, Projection)>,
}

impl Followed {
    /// Adds the slots' columns to the projection of the `whole` run.
    pub fn new(network: &Network, request: &Request, whole: &mut Projection) -> Followed {
        let slots = (request.slots > 0).then(|| {
            let of_one = Projection::of_request(network, request, true);
            (
                Slots::add_to(&mut whole.layout, &of_one.layout, request.slots),
                of_one,
            )
        });
        let is_followed = |counter| {
            whole.follows_jobs_of(counter)
                || slots
                    .as_ref()
                    .is_some_and(|(_, of_one)| of_one.follows_jobs_of(counter))
        };
        let mut counters: Vec<bool> = (0..network.counters().count).map(is_followed).collect();
        let mut lengths_of = vec![Vec::new(); counters.len()];
        for (index, (length, _)) in (0..).zip(&whole.lengths) {
            for &counter in &length.counters {
                lengths_of[counter].push(index);
                counters[counter] = true;
            }
        }
        Followed {
            counters,
            lengths_of,
            slots,
        }
    }

    /// Adds one job's value of a counter to the measures of the `slot` in which the job came, if that is a slot.
    #[inline(always)]
    pub fn file_in_slot(
        &self,
        slot: u32,
        (counter, value): (usize, f64),
        rounding: f64,
        totals: &mut [f64],
    ) {
        if let Some((slots, projection)) = &self.slots
            && part_of(slot) < slots.count
        {
            projection.file(counter, value, rounding, slots.of(part_of(slot), totals));
        }
    }
}
