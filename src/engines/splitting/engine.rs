//! Makes an engine of a model whose paths can be split. A span counts the steps of the main path.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::tree::Tree;
use super::walk::Walk;
use crate::engines::layout::Layout;
use crate::engines::serial::Process;
use crate::engines::splitting_levels::{SplittingLevels, columns};
use crate::error::{Result, failure};
use crate::models::{Span, Unit};
use crate::random::Stream;

pub trait Paths: Sync {
    /// All that a replication must remember between two steps of its main path.
    type Path: Send + Serialize + DeserializeOwned;

    fn start(&self, ladder: &SplittingLevels, stream: &Stream) -> Self::Path;

    fn walk<'a>(
        &'a self,
        ladder: &SplittingLevels,
        path: &'a mut Self::Path,
        stream: &Stream,
    ) -> impl Walk + use<'a, Self>;
}

pub struct Splitter<P> {
    paths: P,
    layout: Layout,
}

#[derive(Serialize, Deserialize)]
pub struct State<Path> {
    stream: Stream,
    /// The path begins once its measure is known.
    climb: Option<(SplittingLevels, Path)>,
    /// Its totals are then of no use, so it rests.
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

impl<P: Paths> Process for Splitter<P> {
    const NAME: &'static str = "splitting";
    /// A step of the main path costs about one for each threshold.
    const EVENTS_BETWEEN_PAUSES: f64 = 16_384.0;

    type State = State<P::Path>;

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn events_per(&self, _: Unit) -> f64 {
        1.0
    }

    fn start(&self, stream: &Stream) -> Result<Self::State> {
        Ok(State {
            stream: *stream,
            climb: None,
            has_run_away: false,
        })
    }

    /// Only the twins of `gls` change streams, and they never split.
    fn reseed(&self, _: &mut Self::State, _: &Stream) {}

    fn set_levels(&self, state: &mut Self::State, ladder: &SplittingLevels) {
        let path = match state.climb.take() {
            Some((_, path)) => path,
            None => self.paths.start(ladder, &state.stream),
        };
        state.climb = Some((ladder.clone(), path));
    }

    fn advance(&self, state: &mut Self::State, span: Span, totals: &mut [f64]) -> Result<()> {
        let (ladder, path) = state
            .climb
            .as_mut()
            .ok_or_else(|| failure!("a path has no ladder"))?;
        if !state.has_run_away {
            let walk = self.paths.walk(ladder, path, &state.stream);
            state.has_run_away = !Tree::new(walk, ladder, totals).advance(span.amount as u64)?;
        }
        Ok(())
    }
}
