//! A model that panics on one rank, while the others have work without end.
//!
//! `PANIC_IN` names the place: `parameters`, which the main thread reads, or `step`, which a worker takes.

use serde::{Deserialize, Deserializer};
use steadysim::{Model, Observations, Random};

fn panic_if_asked(place: &str) {
    let is_asked = std::env::var("PANIC_IN").is_ok_and(|asked| asked == place);
    assert!(!is_asked, "the model gave up in {place}");
}

struct Parameters;

impl<'de> Deserialize<'de> for Parameters {
    fn deserialize<D: Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
        panic_if_asked("parameters");
        Ok(Parameters)
    }
}

#[derive(serde::Serialize, Deserialize)]
struct Panicking;

impl Model for Panicking {
    type Parameters = Parameters;

    const MEASURES: &[&str] = &["value"];

    fn new(_: &Parameters, _: &mut Random) -> Result<Self, String> {
        Ok(Panicking)
    }

    fn step(&mut self, _: &Parameters, random: &mut Random, observations: &mut Observations) {
        // The main thread takes some steps too, to learn their cost.
        if std::thread::current().name() != Some("main") {
            panic_if_asked("step");
        }
        observations.record(0, random.exponential(1.0));
    }
}

fn main() -> std::process::ExitCode {
    steadysim::main_with::<Panicking>()
}
