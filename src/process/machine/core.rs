//! A machine joins a program, the state of one replication, its random streams and an observer for a while.

use std::collections::VecDeque;

use crate::process::code::{Code, Operand};
use crate::process::fault::{Fault, Result, fault};
use crate::process::heap::not_in_a_condition;
use crate::process::library::Context;
use crate::process::observer::{Observer, Step};
use crate::process::program::Program;
use crate::process::sources::Sources;
use crate::process::state::{Position, Process, Role, State};
use crate::process::value::Value;
use crate::random::SimdLevel;

/// The heap may hold this many entries for each process that is allowed, and one instant this many events.
const ENTRIES_PER_PROCESS: u64 = 16;
const EVENTS_PER_PROCESS: u64 = 10;
/// Neither of those limits is lower than this.
const LOWEST_LIMIT: u64 = 10_000_000;
/// Nor is the heap's higher, so that an index of it fits in a key of the watch.
const MOST_ENTRIES: u64 = 400_000_000;

/// What runs when no process does.
pub const NO_PROCESS: u32 = u32::MAX;

#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// The most live processes.
    pub processes: u64,
    pub simd: SimdLevel,
}

/// What the running process does after an instruction.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Flow {
    GoesOn,
    Waits,
}

pub struct Machine<'a, O> {
    pub(super) program: &'a Program,
    pub(super) code: &'a Code,
    pub state: &'a mut State,
    pub(super) sources: &'a mut Sources,
    pub observer: &'a mut O,
    pub(super) limits: Limits,
    pub(super) most_events_in_an_instant: u64,
    pub(super) running: u32,
    /// Room for the arguments of a call.
    pub(super) arguments: Vec<Value>,
    /// The resources whose lines are still to be served.
    pub(super) lines_due: VecDeque<u32>,
}

impl<'a, O: Observer> Machine<'a, O> {
    pub fn new(
        program: &'a Program,
        limits: Limits,
        state: &'a mut State,
        sources: &'a mut Sources,
        observer: &'a mut O,
    ) -> Self {
        let scaled = |factor: u64| limits.processes.saturating_mul(factor).max(LOWEST_LIMIT);
        state.heap.most_entries = scaled(ENTRIES_PER_PROCESS).min(MOST_ENTRIES) as usize;
        Machine {
            program,
            code: &program.code,
            state,
            sources,
            observer,
            limits,
            most_events_in_an_instant: scaled(EVENTS_PER_PROCESS),
            running: NO_PROCESS,
            arguments: Vec::new(),
            lines_due: VecDeque::new(),
        }
    }

    #[inline(always)]
    pub(super) fn get(&self, operand: Operand, frame: u32) -> Value {
        self.state.registers[operand.index(frame)]
    }

    #[inline(always)]
    pub(super) fn set(&mut self, operand: Operand, frame: u32, value: Value) {
        self.state.registers[operand.index(frame)] = value;
    }

    #[inline(always)]
    pub(super) fn context(&mut self) -> Context<'_> {
        Context {
            heap: &mut self.state.heap,
            code: self.code,
        }
    }

    #[inline(always)]
    pub(super) fn process(&mut self, id: u32) -> &mut Process {
        &mut self.state.processes[id as usize]
    }

    #[inline(always)]
    pub(super) fn now(&self) -> f64 {
        self.state.calendar.now
    }

    /// The cohort in which the observations of a process count.
    #[inline(always)]
    pub(super) fn cohort_of(&self, id: u32) -> u32 {
        match self.state.processes.get(id as usize) {
            Some(process) if process.role == Role::Job => process.cohort,
            _ => self.state.cohort,
        }
    }

    #[inline(always)]
    pub(super) fn trace(&mut self, step: impl FnOnce(&Self) -> Step) {
        if O::TRACES {
            let step = step(self);
            self.observer.step(step, self.state.calendar.now);
        }
    }

    /// Refuses to do `what` while a condition is tested.
    #[inline(always)]
    pub(super) fn outside_conditions(&self, what: &str) -> Result<()> {
        match self.state.heap.watch.is_testing() {
            true => Err(not_in_a_condition(what)),
            false => Ok(()),
        }
    }

    /// Refuses to do `what` anywhere but in a process.
    #[inline(always)]
    pub(super) fn in_a_process(&self, what: &str) -> Result<()> {
        self.outside_conditions(what)?;
        match self.running {
            NO_PROCESS => Err(not_at_the_top_level(what)),
            _ => Ok(()),
        }
    }

    /// Gives a fault the place of the instruction before `at`, or of the call that led from the file to it.
    #[cold]
    pub(super) fn locate(&self, fault: Fault, at: Position) -> Fault {
        let callers = std::iter::successors(Some(at), |at| self.caller_of(at.frame));
        let mut places =
            callers.map(|at| *self.code.places.get((at.pc as usize).checked_sub(1)?)?);
        fault.at(places.find_map(|place| place))
    }

    /// Where a frame returns to.
    #[inline(always)]
    pub(super) fn caller_of(&self, frame: u32) -> Option<Position> {
        let (frame, pc) = self.state.registers[frame as usize].halves();
        (frame != 0).then_some(Position { frame, pc })
    }
}

#[cold]
fn not_at_the_top_level(what: &str) -> Fault {
    fault!("the top level cannot {what}; put this in a function, and run that with start(function)")
}
