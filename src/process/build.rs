//! Makes a program from a file: compiles it, and runs its top level once to find the names of its measures.

use super::compiler::compile;
use super::fault::Source;
use super::machine::{Limits, Machine};
use super::measures::first_series;
use super::observer::{Drawn, Observer, Step};
use super::program::{Program, Setting};
use super::sources::Sources;
use super::state::State;
use crate::error::Result;
use crate::random::{SimdLevel, Streams};

/// The top level may start this many processes while its names are found. A run has the limit of its config.
const MOST_PROCESSES: u64 = 10_000_000;

/// Takes no notice of anything.
pub struct Unobserved;

impl Observer for Unobserved {
    const TRACES: bool = false;
    const SEES_DRAWS: bool = false;

    fn observe(&mut self, _: usize, _: f64, _: u32) {}

    fn hold(&mut self, _: usize, _: f64, _: f64) {}

    fn drawn(&mut self, _: Drawn, _: &State) {}

    fn step(&mut self, _: Step, _: f64) {}
}

impl Program {
    pub fn new(source: Source, setting: Setting) -> Result<Program> {
        let code = compile(&source, &setting).map_err(|fault| source.error(&fault, None))?;
        let mut program = Program {
            source,
            code,
            setting,
            named: Vec::new(),
            series: None,
        };
        let stream = Streams::first_of_no_run();
        let (mut state, mut sources) = (
            State::new(&program.code),
            Sources::new(&program.code, &stream),
        );
        let limits = Limits {
            processes: MOST_PROCESSES,
            simd: SimdLevel::fastest(),
        };
        let mut observer = Unobserved;
        let mut machine = Machine::new(&program, limits, &mut state, &mut sources, &mut observer);
        machine.state.heap.most_entries = MOST_PROCESSES as usize;
        let named = machine.begin().and_then(|()| machine.names());
        program.named = named.map_err(|fault| program.source.error(&fault, Some(0.0)))?;
        let mut series = vec![0; state.measured.len()];
        for (index, named) in program.named.iter().enumerate() {
            series[named.made] = first_series(index);
        }
        program.series = Some(series);
        Ok(program)
    }
}
