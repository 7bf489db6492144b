//! Works out what each frame holds, since format 1 does not say.

use std::io::{Error, Result};

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::blocks::{
    Ar1, Chain, Command, Custom, Events, Lindley, Markov, Numbered, Processor, Record,
};
use super::state::{Counting, Estimation, State};

pub struct Converter {
    is_coverage: bool,
    has_budget: bool,
    /// The `kind` of the model, or of each compared one.
    kinds: Vec<String>,
    past_first_frame: bool,
}

impl Converter {
    /// `config` is the one in the checkpoint.
    pub fn new(config: &Table) -> Converter {
        let models: Vec<Option<&Value>> = match config.get("scenarios").and_then(Value::as_table) {
            Some(scenarios) => scenarios.values().map(Some).collect(),
            None => vec![config.get("model")],
        };
        let kind = |model: Option<&Value>| Some(model?.get("kind")?.as_str()?.to_owned());
        Converter {
            is_coverage: config.contains_key("coverage"),
            has_budget: config
                .get("run")
                .is_some_and(|run| run.get("budget").is_some()),
            kinds: models
                .into_iter()
                .map(|model| kind(model).unwrap_or_default())
                .collect(),
            past_first_frame: false,
        }
    }

    /// The frames must come in their order.
    pub fn convert(&mut self, frame: &[u8]) -> Result<Vec<u8>> {
        let converted = match (self.past_first_frame, self.is_coverage) {
            (false, false) => named::<State<Estimation>>(frame),
            (false, true) => named::<State<Counting>>(frame),
            (true, _) => self.block(frame),
        };
        self.past_first_frame = true;
        converted.ok_or_else(|| Error::other("its state is not that of format 1"))
    }

    fn block(&self, frame: &[u8]) -> Option<Vec<u8>> {
        let (record, states): (Record, &[u8]) = postcard::from_bytes(frame).ok()?;
        let mut converted = cbor(&record)?;
        match &self.kinds[..] {
            _ if self.has_budget => {
                converted.extend(of_engine::<Vec<Processor>>("budget", states)?)
            }
            [kind] => converted.extend(of_model(kind, states)?),
            kinds => {
                let scenarios: Vec<&[u8]> = postcard::from_bytes(states).ok()?;
                for (index, states) in scenarios.into_iter().enumerate() {
                    converted.extend(of_model(kinds.get(index)?, states)?);
                }
            }
        }
        Some(converted)
    }
}

/// Of the engines that could have run a model of this kind, the right one reads every byte.
fn of_model(kind: &str, states: &[u8]) -> Option<Vec<u8>> {
    let events = || of_engine::<Vec<Numbered<Events>>>("events", states);
    let built_in = match kind {
        "queue" => of_engine::<Lindley>("lindley", states).or_else(events),
        "network" => of_engine::<Vec<Markov>>("markov", states).or_else(events),
        "ctmc" => of_engine::<Vec<Numbered<Chain>>>("chain", states),
        "ar1" => of_engine::<Vec<Numbered<Ar1>>>("ar1", states),
        "command" => of_engine::<Vec<Numbered<Command>>>("command", states),
        _ => None,
    };
    // A Rust model may have any parameters, and even one called `kind`.
    built_in.or_else(|| of_engine::<Vec<Numbered<Custom>>>("custom", states))
}

fn of_engine<T: DeserializeOwned + Serialize>(name: &str, states: &[u8]) -> Option<Vec<u8>> {
    Some([cbor(&name)?, named::<T>(states)?].concat())
}

/// `None` unless `bytes` are exactly one `T`.
fn named<T: DeserializeOwned + Serialize>(bytes: &[u8]) -> Option<Vec<u8>> {
    let (value, rest) = postcard::take_from_bytes::<T>(bytes).ok()?;
    if rest.is_empty() { cbor(&value) } else { None }
}

fn cbor(value: &impl Serialize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).ok()?;
    Some(bytes)
}
