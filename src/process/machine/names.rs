//! Finds the names of a model's resources, stores, tallies and levels among the variables of its top level.

use std::collections::{HashMap, HashSet};

use super::core::Machine;
use crate::process::fault::{Result, ensure};
use crate::process::observer::Observer;
use crate::process::program::Named;
use crate::process::value::{Kind, Value};

/// Containers are searched to this depth.
const DEEPEST: usize = 20;
/// The most things with names.
const MOST_NAMED: usize = 100_000;

struct Search {
    /// The place of each thing among those that the top level made, until it is found.
    sought: HashMap<Value, usize>,
    seen: HashSet<Value>,
    /// The containers around the present value, each with the index of the item that leads to it.
    path: Vec<(Value, usize)>,
    found: Vec<Named>,
}

impl<O: Observer> Machine<'_, O> {
    pub fn names(&mut self) -> Result<Vec<Named>> {
        let mut search = Search {
            sought: self.state.measured.iter().copied().zip(0..).collect(),
            seen: HashSet::new(),
            path: Vec::new(),
            found: Vec::new(),
        };
        for (variable, operand) in &self.code.globals {
            self.search(variable, self.get(*operand, 0), &mut search);
        }
        ensure!(
            search.found.len() <= MOST_NAMED,
            "{} resources, stores, tallies and levels have names, and the limit is {MOST_NAMED}",
            search.found.len()
        );
        Ok(search.found)
    }

    fn search(&mut self, variable: &str, value: Value, search: &mut Search) {
        if !value.is_object() || search.sought.is_empty() {
            return;
        }
        if let Some(made) = search.sought.remove(&value) {
            let steps = search
                .path
                .iter()
                .map(|&(container, index)| self.step_into(container, index));
            search.found.push(Named {
                name: [variable.to_owned()].into_iter().chain(steps).collect(),
                kind: value.kind,
                made,
                is_variable: search.path.is_empty(),
            });
        }
        let (first, step) = match value.kind {
            Kind::List | Kind::Tuple | Kind::Record => (0, 1),
            Kind::Dict => (1, 2),
            _ => return,
        };
        if search.path.len() < DEEPEST && search.seen.insert(value) {
            for index in (first..self.state.heap.peek(value).items.len()).step_by(step) {
                search.path.push((value, index));
                self.search(variable, self.state.heap.peek(value).items[index], search);
                search.path.pop();
            }
        }
    }

    /// What follows the name of a container in the name of one of its items.
    fn step_into(&mut self, container: Value, index: usize) -> String {
        let context = self.context();
        match container.kind {
            Kind::Record => format!(".{}", context.class_of(container).fields[index].name),
            Kind::Dict => format!(
                "[{}]",
                context.shown(context.heap.peek(container).items[index - 1])
            ),
            _ => format!("[{index}]"),
        }
    }

    /// Refuses a replication whose top level has made other things than the one that gave the measures their names.
    pub(super) fn check_names(&mut self) -> Result<()> {
        // A top level that draws nothing does the same every time.
        let has_drawn = self
            .sources
            .sites
            .iter()
            .flatten()
            .any(|source| source.draws > 0);
        ensure!(
            !has_drawn || self.program.series.is_none() || self.names()? == self.program.named,
            "the top level must make the same resources, stores, tallies and levels in every replication, so that cannot depend on a draw"
        );
        Ok(())
    }
}
