//! The frames after the first: a block's record, and the states of its replications on each engine.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::state::Totals;

type Generator = [u64; 4];

#[derive(Serialize, Deserialize)]
pub struct Record {
    replications: Range<u64>,
    series: Vec<Totals>,
    clocks: [f64; 3],
    finished: bool,
    step: u64,
    partial: Option<PartialStep>,
}

#[derive(Serialize, Deserialize)]
struct PartialStep {
    done: f64,
    totals: Totals,
}

#[derive(Serialize, Deserialize)]
pub struct Lindley {
    replications: Vec<Queue>,
    spare_event: f64,
}

#[derive(Serialize, Deserialize)]
struct Queue {
    arrivals: Generator,
    services: Generator,
    next_wait: f64,
    until_arrival: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Markov {
    streams: [Generator; 2],
    jobs: Vec<f64>,
    spent: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Processor {
    next: Stream,
    overrun: f64,
    in_progress: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct Stream {
    replication: u64,
    start: Generator,
}

#[derive(Serialize, Deserialize)]
pub struct Numbered<S> {
    replication: u64,
    state: S,
}

#[derive(Serialize, Deserialize)]
struct Feed {
    next: u64,
    values: [f64; 32],
    state: Generator,
}

#[derive(Serialize, Deserialize)]
pub struct Ar1 {
    noise: Feed,
    deviation: f64,
    credit: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Chain {
    holding: Feed,
    choices: Feed,
    current: u64,
    until_jump: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Command {
    replication: u64,
    seed: u64,
    lines: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Custom {
    #[serde(with = "serde_bytes")]
    model: Vec<u8>,
    feeds: [Feed; 3],
    overrun: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Events {
    now: f64,
    customers: u64,
    agenda: Agenda,
    stations: Vec<Station>,
    cells: Vec<Cell>,
    lines: Vec<Line>,
    arrivals: Vec<Feed>,
    classes: Vec<[f64; 6]>,
    jobs: Vec<Job>,
    spare: u32,
    live_jobs: u32,
}

#[derive(Serialize, Deserialize)]
struct Agenda {
    nodes: Vec<(u64, u64)>,
}

#[derive(Serialize, Deserialize)]
struct Station {
    present: u32,
    waiting: u32,
    serving: InService,
    shared_clock: f64,
    shared_until: f64,
    blocked: Vec<(u32, u32)>,
    entrants: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
struct InService {
    soonest: (u64, u32),
    later: Vec<(u64, u32)>,
}

#[derive(Serialize, Deserialize)]
struct Cell {
    departed: Stays,
    services: Feed,
    choices: Feed,
    turn: u64,
    dropped: f64,
    present_at_start: Stays,
}

#[derive(Serialize, Deserialize)]
struct Stays {
    jobs: f64,
    time: f64,
    waiting: f64,
    blocked: f64,
}

#[derive(Serialize, Deserialize)]
struct Line {
    first: u32,
    last: u32,
}

#[derive(Serialize, Deserialize)]
struct Job {
    entered: f64,
    total_wait: f64,
    arrived: f64,
    wait: f64,
    held_since: f64,
    work: f64,
    cell: u32,
    origin: u32,
    parent: u32,
    next: u32,
}
