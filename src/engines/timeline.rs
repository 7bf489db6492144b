//! Where a replication of a terminating run stands: in its warm-up, or in the horizon that follows.
//!
//! A position is the length that has passed since the horizon began, so it is negative during the warm-up. An engine
//! gets the warm-up and the horizon in pieces, and no piece holds a part of both.

use super::request::Request;
use crate::models::Span;

/// A stretch shorter than this fraction of the warm-up or of the horizon is only rounding error.
pub const ROUNDING: f64 = 1e-11;
/// Jobs are followed for at most this many times the events of the warm-up and the horizon.
pub const MOST_HORIZONS_FOLLOWED: f64 = 30.0;
/// Jobs may always be followed for this many events, however short the horizon.
pub const LOWEST_EVENT_LIMIT: f64 = 100_000.0;

/// A horizon, and the warm-up before it.
#[derive(Debug, Clone, Copy)]
pub struct Timeline {
    /// The length of the warm-up, in the unit of the horizon. It may be zero.
    pub warmup: f64,
    pub horizon: Span,
}

impl Timeline {
    /// `None` unless the run is a terminating one.
    pub fn of(request: &Request) -> Option<Timeline> {
        Some(Timeline {
            warmup: request.warmup.map_or(0.0, |warmup| warmup.amount),
            horizon: request.horizon?,
        })
    }

    /// The warm-up and the horizon together.
    pub fn length(&self) -> Span {
        Span {
            amount: self.warmup + self.horizon.amount,
            ..self.horizon
        }
    }

    /// The position of a new replication.
    pub fn start(&self) -> f64 {
        0.0 - self.warmup
    }

    pub fn is_in_warmup(position: f64) -> bool {
        position < 0.0
    }

    /// The position after a further `piece`. It is exactly zero at the end of the warm-up.
    pub fn after(&self, position: f64, piece: Span) -> f64 {
        let next = position + piece.amount;
        match Timeline::is_in_warmup(position) && next >= -ROUNDING * self.warmup {
            true => 0.0,
            false => next,
        }
    }

    pub fn is_at_the_end(&self, position: f64) -> bool {
        position >= self.horizon.amount * (1.0 - ROUNDING)
    }

    /// Cuts a `piece` that begins at `position` where the horizon's `count` equal parts end. Each stretch comes with the
    /// number of its part.
    pub fn cut(
        &self,
        count: usize,
        position: f64,
        piece: Span,
    ) -> impl Iterator<Item = (usize, Span)> {
        let Span {
            unit,
            amount: whole,
        } = self.horizon;
        let edge = move |part: usize| unit.round(whole * (part as f64 / count as f64));
        (0..count).filter_map(move |part| {
            let amount = edge(part + 1).min(position + piece.amount) - edge(part).max(position);
            (amount > ROUNDING * whole).then_some((part, Span { amount, ..piece }))
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::models::Unit;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn however_a_warmup_and_a_horizon_come_in_pieces_each_slot_gets_its_share(
            warmup in prop_oneof![Just(0.0), 0.1..1e6f64], amount in 0.1..1e4f64,
            count in 1..30usize, pieces in 1..20u32,
        ) {
            let horizon = Span { unit: Unit::Time, amount };
            let timeline = Timeline { warmup, horizon };
            let piece_of = |whole: f64| Span { amount: whole / f64::from(pieces), ..horizon };
            let mut position = timeline.start();
            for _ in (0..pieces).filter(|_| warmup > 0.0) {
                prop_assert!(Timeline::is_in_warmup(position));
                position = timeline.after(position, piece_of(warmup));
            }
            prop_assert_eq!(position.to_bits(), 0);
            let mut lengths = vec![0.0; count];
            for _ in 0..pieces {
                prop_assert!(!timeline.is_at_the_end(position));
                for (slot, part) in timeline.cut(count, position, piece_of(amount)) {
                    lengths[slot] += part.amount;
                }
                position = timeline.after(position, piece_of(amount));
            }
            prop_assert!(timeline.is_at_the_end(position));
            prop_assert!(lengths.iter().all(|length| (length * count as f64 / amount - 1.0).abs() < 1e-9));
        }
    }
}
