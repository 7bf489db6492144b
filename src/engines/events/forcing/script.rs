//! Values that an excursion is to draw next from one of its feeds.

use crate::engines::events::plan::Plan;
use crate::engines::events::state::State;

use crate::models::network::Drawn;
use crate::random::{Feed, Planted};

/// What a script stands in for.
#[derive(Clone, Copy)]
pub enum Feeding {
    Values(Drawn),
    /// The uniforms that pick the routes and tasks of the jobs that leave this cell.
    Routes(usize),
}

pub struct Script {
    of: Feeding,
    values: Vec<f64>,
    /// How many have been drawn, and those after them that the feed holds.
    drawn: usize,
    planted: Option<Planted>,
}

fn feed<'a>(plan: &Plan, state: &'a mut State, of: Feeding) -> Option<&'a mut Feed> {
    let of = match of {
        Feeding::Routes(cell) => return Some(&mut state.cells[cell].choices),
        Feeding::Values(of) => of,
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

impl Script {
    pub fn new(of: Feeding, values: Vec<f64>) -> Script {
        Script {
            of,
            values,
            drawn: 0,
            planted: None,
        }
    }

    /// The values that had not been drawn when it last went on, for a copy of the excursion.
    pub fn rest(&self) -> Script {
        Script::new(self.of, self.values[self.drawn..].to_vec())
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
