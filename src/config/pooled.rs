//! Compares the stored configs of runs that `analyze` is asked to pool. They must have simulated the same thing.

use toml::{Table, Value};

use super::difference::{first_difference, goal_of};
use super::keys::value_at;
use super::overrides::table;
use crate::error::Result;

/// The keys of `[run]` that say how many replications there were and who ran them, and not what each simulated.
const KEYS_OF_THE_SIZE: [&str; 3] = ["replications", "processors", "parallelism"];

/// The stored config of a run that is to be pooled.
pub struct Pooled(Table);

impl Pooled {
    pub fn new(stored: &str) -> Result<Pooled> {
        table(stored, &[]).map(Pooled)
    }

    fn of_run(&self, key: &str) -> Option<&Value> {
        self.0.get("run")?.get(key)
    }

    pub fn has_a_model(&self) -> bool {
        self.0.contains_key("model")
    }

    pub fn has_a_horizon(&self) -> bool {
        self.of_run("horizon").is_some()
    }

    fn has_method(&self, name: &str) -> bool {
        let is_named = |method: &Value| method.as_str() == Some(name);
        match value_at(&self.0, "analysis.methods") {
            None => name == "auto",
            Some(Value::Array(methods)) => methods.iter().any(is_named),
            Some(method) => is_named(method),
        }
    }

    pub fn is_by_auto(&self) -> bool {
        self.has_method("auto")
    }

    /// Whether the config, and not the data, sets the length and the warm-up.
    pub fn is_fixed(&self) -> bool {
        self.of_run("length").is_some()
            && !self.of_run("warmup").is_some_and(Value::is_str)
            && !self.has_method("regenerative")
    }

    pub fn sweeps_the_seed(&self) -> bool {
        let sweep = self.0.get("sweep");
        let linked = sweep.and_then(|sweep| sweep.get("linked"));
        // A seed that is an expression may name a swept parameter.
        let is_an_expression = self.0.get("seed").is_some_and(Value::is_str);
        sweep
            .into_iter()
            .chain(linked)
            .any(|lists| is_an_expression || lists.get("seed").is_some())
    }

    /// Whether both ask for the same precision and limits, and the same number of replications.
    pub fn has_the_size_of(&self, other: &Pooled) -> bool {
        goal_of(&self.0) == goal_of(&other.0)
            && KEYS_OF_THE_SIZE
                .iter()
                .all(|key| self.of_run(key) == other.of_run(key))
    }

    /// The first key that changes what a replication simulates or what a measure means, with both values.
    pub fn difference(&self, other: &Pooled) -> Option<String> {
        first_difference(&self.simulated(), &other.simulated()).or_else(|| {
            let [ours, theirs] =
                [self, other].map(|config| value_at(&config.0, "analysis.derived")?.as_table());
            let differs = |(name, formula): (&String, &Value)| {
                let other = theirs?.get(name).filter(|other| *other != formula)?;
                Some(format!(
                    "analysis.derived.{name} was {formula}, and is now {other}"
                ))
            };
            ours?.iter().find_map(differs)
        })
    }

    fn simulated(&self) -> Table {
        let mut config = self.0.clone();
        config.retain(|key, _| !["seed", "confidence", "analysis", "output"].contains(&key));
        if let Some(run) = config.get_mut("run").and_then(Value::as_table_mut) {
            run.retain(|key, _| !KEYS_OF_THE_SIZE.contains(&key));
        }
        config
    }
}
