//! Makes a rare input, such as a very long service, happen by fixing the next values that a replication draws from one
//! source of randomness.
//!
//! A cell is one class at one station. A feed is a buffered stream of random variates.

use crate::engines::events::plan::Plan;
use crate::engines::events::state::State;
use crate::models::network::Drawn;
use crate::random::{Feed, Planted};

/// The source of randomness whose values are fixed.
#[derive(Clone, Copy)]
pub enum DrawSource {
    Values(Drawn),
    /// The uniforms that pick the routes, or a fork's tasks, of the jobs that leave this cell.
    Routes(usize),
}

pub struct ForcedDraws {
    of: DrawSource,
    values: Vec<f64>,
    /// How many of the values have been drawn.
    drawn: usize,
    /// The further values that the feed already holds.
    planted: Option<Planted>,
}

fn feed<'a>(plan: &Plan, state: &'a mut State, of: DrawSource) -> Option<&'a mut Feed> {
    let of = match of {
        DrawSource::Routes(cell) => return Some(&mut state.cells[cell].choices),
        DrawSource::Values(of) => of,
    };
    match of {
        Drawn::Service(cell) => Some(&mut state.cells[cell].services),
        // A number of tasks is picked by a uniform, and has no feed of its own.
        Drawn::Tasks { .. } => None,
        Drawn::Gap(cell) => {
            let source = plan
                .sources
                .iter()
                .position(|source| source.0 as usize == cell)?;
            Some(&mut state.arrivals[source])
        }
        Drawn::BatchSize(cell) => state.details.feeds.batch_size[cell].as_deref_mut(),
        Drawn::Repair(station) => state.details.feeds.breakdowns.repairs(station),
    }
}

impl ForcedDraws {
    pub fn new(of: DrawSource, values: Vec<f64>) -> ForcedDraws {
        ForcedDraws {
            of,
            values,
            drawn: 0,
            planted: None,
        }
    }

    /// The values that had not been drawn at the last call of [`Self::go_on`], for a copy of the replication.
    pub fn rest(&self) -> ForcedDraws {
        ForcedDraws::new(self.of, self.values[self.drawn..].to_vec())
    }

    /// Hands the feed as many of the next values as it holds. False once all have been drawn.
    pub fn go_on(&mut self, plan: &Plan, state: &mut State) -> bool {
        let Some(feed) = feed(plan, state, self.of) else {
            return false;
        };
        self.drawn += self
            .planted
            .take()
            .map_or(0, |planted| feed.drawn_of(&planted));
        let rest = &self.values[self.drawn..];
        self.planted = (!rest.is_empty()).then(|| feed.plant(rest));
        self.planted.is_some()
    }
}
