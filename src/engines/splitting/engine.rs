//! Makes a [`System`] of a model whose sample paths can be split to reach a rare event.
//!
//! A replication is a main path with all the copies that it spawns. Its length is counted in steps of the main path.

use serde::{Deserialize, Serialize};

use super::tree::Tree;
use crate::engines::layout::Layout;
use crate::engines::profile::Profile;
use crate::engines::splitting_levels::{SplittingLevels, columns};
use crate::engines::system::{Capabilities, Splittable, System};
use crate::error::{Result, failure};
use crate::models::Span;
use crate::random::Stream;

/// The steps of the main path between two chances to stop. They are few, since each costs about one step for each
/// threshold.
const STEPS_BETWEEN_PAUSES: f64 = 16_384.0;

pub struct Splitter<P> {
    paths: P,
    layout: Layout,
}

#[derive(Serialize, Deserialize)]
pub struct State<Path> {
    stream: Stream,
    /// The thresholds and the path. The path begins once it is known which measure is rare.
    #[serde(rename = "climb")]
    split: Option<(SplittingLevels, Path)>,
    /// Whether the path's copies have multiplied out of control. Its totals are then of no use, so it stops.
    has_run_away: bool,
}

impl<P> Splitter<P> {
    pub fn new(paths: P) -> Self {
        let mut layout = Layout {
            columns: columns::COUNT,
            ..Layout::default()
        };
        layout.add_measure("rare", columns::SUM, columns::WEIGHT);
        Splitter { paths, layout }
    }
}

impl<P: Splittable> Splitter<P> {
    fn set_levels(&self, state: &mut State<P::Path>, levels: &SplittingLevels) {
        let path = match state.split.take() {
            Some((_, path)) => path,
            None => self.paths.start(levels, &state.stream),
        };
        state.split = Some((levels.clone(), path));
    }
}

impl<P: Splittable> System for Splitter<P> {
    const NAME: &'static str = "splitting";
    const CAPABILITIES: Capabilities<Self> = Capabilities {
        set_levels: Self::set_levels,
        ..Capabilities::NONE
    };

    type State = State<P::Path>;

    fn profile(&self) -> Profile {
        Profile {
            events_between_pauses: STEPS_BETWEEN_PAUSES,
            ..Profile::new(Self::NAME, &self.layout, 1, |_| 1.0)
        }
    }

    fn start(&self, stream: &Stream) -> Result<Self::State> {
        Ok(State {
            stream: *stream,
            split: None,
            has_run_away: false,
        })
    }

    /// No procedure changes the stream of a replication that is split.
    fn reseed(&self, _: &mut Self::State, _: &Stream) {}

    fn advance(&self, state: &mut Self::State, span: Span, totals: &mut [f64]) -> Result<()> {
        let (levels, path) = state
            .split
            .as_mut()
            .ok_or_else(|| failure!("a path has no splitting levels"))?;
        if !state.has_run_away {
            let walk = self.paths.walk(levels, path, &state.stream);
            state.has_run_away = !Tree::new(walk, levels, totals).advance(span.amount as u64)?;
        }
        Ok(())
    }
}
