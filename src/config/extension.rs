//! Decides whether a resume may add replications to a saved run.

use toml::Table;

use super::design::Design;
use super::scope::number_at;
use crate::models::Unit;

/// With `run.replications` up to this, the pilot run of `auto` is the whole run, and cannot take in more replications.
/// A larger pilot would be too costly.
pub const LARGEST_PILOT: u64 = 64;

/// The conditions under which a run may extend a saved one.
#[derive(Debug, Clone, Copy)]
pub struct Extension {
    pub replications: u64,
    /// The fewest replications that the saved run may have.
    fewest: u64,
    /// The replications of a saved run whose config gives no number.
    default: u64,
}

impl Extension {
    /// `None` unless each replication of the `designs` is the same however many there are. `default` is their number
    /// where the config gives none.
    pub(super) fn of(designs: &[Design], default: u64) -> Option<Extension> {
        let [design] = designs else {
            return None;
        };
        let fewest = match design {
            // With a length in seconds, each replication's length depends on their number.
            _ if design.spans().iter().any(|span| span.unit == Unit::Seconds) => return None,
            Design::Fixed(_) | Design::Terminating(_) => 1,
            Design::Auto(plan) if !plan.goal.has_precision() => LARGEST_PILOT + 1,
            Design::Auto(_) | Design::Sequential(_) | Design::Budgeted { .. } => return None,
        };
        let replications = design.replications().filter(|&count| count >= fewest)?;
        Some(Extension {
            replications,
            fewest,
            default,
        })
    }

    /// The `saved` config with the `run.replications` of `config`. `None` if the saved run has too many or too few.
    pub fn applied(&self, saved: &Table, config: &Table) -> Option<Table> {
        let given = |table: &Table| table.get("run")?.get("replications").cloned();
        let before =
            number_at(saved, "run.replications").map_or(self.default, |count| count as u64);
        if !(self.fewest..=self.replications).contains(&before) {
            return None;
        }
        let mut extended = saved.clone();
        let run = extended.get_mut("run")?.as_table_mut()?;
        match given(config) {
            Some(value) => run.insert("replications".into(), value),
            None => run.remove("replications"),
        };
        Some(extended)
    }
}
