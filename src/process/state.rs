//! All that one replication remembers but its random streams. It is plain data, which can be cloned and saved.
//!
//! The field names are part of the checkpoint format, and so is the code that a file compiles to, which positions and
//! frames refer to.

use serde::{Deserialize, Serialize};

use super::calendar::{Calendar, Entry, Timer};
use super::code::Code;
use super::heap::Heap;
use super::objects::{Body, Request, is_default};
use super::value::{Kind, Value};

/// An instruction, and the frame in which it runs.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Position {
    pub frame: u32,
    pub pc: u32,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Status {
    /// It runs, or is in the ready queue.
    Ready,
    Delaying,
    /// It is in a delay, and has been displaced from a resource.
    Paused,
    Seizing,
    Getting,
    Putting,
    /// It is in `wait_for`.
    Joining,
    /// It is in `wait_until`.
    Watching,
    #[default]
    Ended,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Role {
    Arrivals,
    /// It is a job, or part of one.
    Job,
    #[default]
    Other,
}

/// A request that has been granted, and not yet released.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Holding {
    pub resource: u32,
    /// The instruction after the `seize`.
    pub pc: u32,
    pub request: Request,
    /// The time that it has waited. While it is displaced, less the time at which that began.
    pub waited: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Process {
    pub status: Status,
    #[serde(skip_serializing_if = "is_default")]
    pub role: Role,
    /// Whether a value may refer to it, so that only the collector can free it.
    #[serde(skip_serializing_if = "is_default")]
    pub is_shared: bool,
    pub ticket: u32,
    /// Where it goes on, and the register that gets the result of its wait.
    pub position: Position,
    pub result_register: u32,
    /// The function that it was started with.
    pub function: u32,
    /// The cohort in which its job started.
    pub cohort: u32,
    /// How many of its holdings are displaced.
    #[serde(skip_serializing_if = "is_default")]
    pub displaced: u32,
    /// Its number in a trace.
    pub job: i64,
    /// When its delay or its timeout ends. While it is paused, the time that is left.
    pub due: f64,
    /// The place of its timer in the order in which all were set.
    pub scheduled: u64,
    /// Its latest request, and when that was made.
    #[serde(skip_serializing_if = "is_default")]
    pub request: Request,
    #[serde(skip_serializing_if = "is_default")]
    pub since: f64,
    /// The resources, the store or the processes that it waits for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub targets: Vec<Value>,
    /// The item that it wants to put, the condition that it waits for, or in the end its result.
    #[serde(skip_serializing_if = "is_default")]
    pub value: Value,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub holdings: Vec<Holding>,
    /// The processes that wait for its end.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub joiners: Vec<u32>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Counts {
    pub events: u64,
    pub jobs_started: u64,
    pub others_started: u64,
    /// The count of events when the clock last moved.
    pub events_before_instant: u64,
    pub live: u64,
    /// The live processes of jobs, and of those jobs that count in some cohort.
    pub live_in_jobs: u64,
    pub live_in_counted_jobs: u64,
    /// The live processes, by the function that they were started with.
    pub live_by_function: Vec<u32>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct State {
    /// Whether the top level has run.
    pub has_begun: bool,
    pub calendar: Calendar,
    pub counts: Counts,
    /// The slot in which the present time counts, or `UNCOUNTED`.
    pub cohort: u32,
    /// The global variables, the constants and the frames.
    pub registers: Vec<Value>,
    /// By function, the first of a linked list of unused frames, or 0.
    pub free_frames: Vec<u32>,
    pub heap: Heap,
    pub processes: Vec<Process>,
    pub free_processes: Vec<u32>,
    /// The resources, stores, tallies and levels that the top level made, in order.
    pub measured: Vec<Value>,
}

impl State {
    pub fn new(code: &Code) -> State {
        State {
            has_begun: false,
            calendar: Calendar::default(),
            counts: Counts {
                live_by_function: vec![0; code.functions.len()],
                ..Counts::default()
            },
            cohort: 0,
            registers: code.registers.clone(),
            free_frames: vec![0; code.functions.len()],
            heap: Heap::with(&code.constants),
            processes: Vec::new(),
            free_processes: Vec::new(),
            measured: Vec::new(),
        }
    }

    pub fn now(&self) -> f64 {
        self.calendar.now
    }

    #[inline(always)]
    pub fn is_current(&self, entry: Entry) -> bool {
        self.processes[entry.process as usize].ticket == entry.ticket
    }

    /// A stale timer may lie in the heap for so long that the tickets come round, so its time is compared too.
    #[inline(always)]
    pub fn is_pending(&self, timer: &Timer) -> bool {
        let process = &self.processes[timer.entry.process as usize];
        process.ticket == timer.entry.ticket && process.due == timer.time
    }
}

/// Readings of a state for control variates, and for the search for slow inputs.
#[cfg_attr(not(test), expect(dead_code))]
impl State {
    /// For each of `measured` in turn: a resource's busy units and its requests in line, a store's items, or a level's
    /// value. Then the live processes of each function.
    pub fn features(&self) -> impl Iterator<Item = f64> {
        let of_object = |&value: &Value| {
            let object = self.heap.peek(value);
            match &object.body {
                Body::Resource(resource) => [
                    Some(resource.busy as f64),
                    Some(resource.line.0.len() as f64),
                ],
                Body::Store(_) => [Some(object.items.len() as f64), None],
                _ if value.kind == Kind::Level => [object.items[0].as_f64(), None],
                _ => [None, None],
            }
        };
        let live = self
            .counts
            .live_by_function
            .iter()
            .map(|&live| f64::from(live));
        self.measured
            .iter()
            .flat_map(of_object)
            .flatten()
            .chain(live)
    }

    /// The delays and timeouts that end in a later instant, the longest first: the time that is left, and the process.
    pub fn pending_timers(&self) -> Vec<(f64, &Process)> {
        let pending = self
            .calendar
            .timers
            .iter()
            .filter(|timer| self.is_pending(timer));
        let left = |timer: &Timer| {
            (
                timer.time - self.now(),
                &self.processes[timer.entry.process as usize],
            )
        };
        let mut timers = Vec::from_iter(pending.map(left));
        timers.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.scheduled.cmp(&b.1.scheduled)));
        timers
    }
}
