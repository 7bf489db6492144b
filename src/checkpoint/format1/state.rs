//! The first frame: the procedure, and the round in progress.

use std::ops::Range;

use serde::{Deserialize, Serialize, Serializer};

#[derive(Serialize, Deserialize)]
pub struct State<P> {
    procedure: P,
    unfinished: Option<Unfinished>,
    seconds: f64,
    timings: Timings,
    rounds: u64,
}

#[derive(Serialize, Deserialize)]
struct Timings {
    simulate: f64,
    wait: f64,
    reduce: f64,
    analyse: f64,
    write: f64,
}

#[derive(Serialize, Deserialize)]
struct Unfinished {
    assignment: Assignment,
    activity: String,
    sums: Sums,
    progress: u64,
}

#[derive(Serialize, Deserialize)]
struct Assignment {
    round: AnyRound,
    not_started: Vec<Range<u64>>,
    begun: bool,
}

#[derive(Deserialize)]
enum AnyRound {
    Replications(Round),
    Experiments(Experiments),
}

/// In format 2 the procedure decides the kind of round, so that has no tag.
impl Serialize for AnyRound {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            AnyRound::Replications(round) => round.serialize(serializer),
            AnyRound::Experiments(round) => round.serialize(serializer),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Round {
    blocks: Blocks,
    pool: Pool,
    steps: Vec<Step>,
    summaries: Vec<Summary>,
    gather: Gather,
}

#[derive(Serialize, Deserialize)]
struct Blocks {
    replications: Range<u64>,
    block_size: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Pool {
    Unused,
    Start,
    Continue,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Step {
    Skip(Span),
    Record(Span),
    MergePairs,
    Forget(u64),
}

#[derive(Serialize, Deserialize)]
struct Span {
    unit: Unit,
    amount: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Unit {
    Customers,
    Events,
    Time,
    Seconds,
    Cycles,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Summary {
    Checkpoints {
        unit: Unit,
        ends: Vec<u64>,
        offsets: Vec<f64>,
    },
    Groups(Grouping),
    Cycles {
        grouping: Grouping,
        ends: Vec<u64>,
    },
    Series {
        ends: Vec<u64>,
    },
    Path {
        batches: u64,
    },
}

#[derive(Serialize, Deserialize)]
struct Grouping {
    groups: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Gather {
    Nothing,
    Checkpoints,
    Series,
}

#[derive(Serialize, Deserialize)]
struct Sums {
    exact: Vec<ExactSum>,
    gathered: Vec<Gathered>,
}

#[derive(Serialize, Deserialize)]
struct ExactSum {
    top: i32,
    limbs: [i64; 6],
}

#[derive(Serialize, Deserialize)]
struct Gathered {
    first_replication: u64,
    values: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Totals {
    columns: u64,
    values: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Counting {
    done: Experiments,
    sums: Sums,
    warnings: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Experiments {
    numbers: Range<u64>,
    targets: Vec<Target>,
    fewest_observations: Option<f64>,
}

#[derive(Serialize, Deserialize)]
struct Target {
    index: u64,
    truth: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Estimation {
    stages: Vec<Stage>,
    stopping: StoppingRule,
}

#[derive(Serialize, Deserialize)]
struct StoppingRule {
    clocks: [f64; 3],
    seconds: f64,
    cut_by_clock: bool,
    events_at_first_look: f64,
    limiting: String,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stage {
    Single(Option<Finished>),
    Sequential(Sequential),
    Auto(Auto),
}

#[derive(Serialize, Deserialize)]
struct Finished {
    round: Round,
    sums: Sums,
}

#[derive(Serialize, Deserialize)]
struct Sequential {
    batch: Span,
    batches: u64,
    start: f64,
    end: f64,
    clocks: [f64; 3],
    warming: bool,
    warmup_failed: bool,
    latest: Option<Finished>,
    results_start: f64,
}

#[derive(Serialize, Deserialize)]
struct Auto {
    pilot: Pilot,
    scales: Option<TimeScales>,
    pilot_finished: bool,
    #[serde(deserialize_with = "from_two_lists")]
    production: Vec<Production>,
}

#[derive(Serialize, Deserialize)]
struct Pilot {
    replications: u64,
    series: Vec<Totals>,
    batch: Span,
    length: f64,
}

#[derive(Serialize, Deserialize)]
struct TimeScales {
    transient: f64,
    relaxation: f64,
}

#[derive(Serialize, Deserialize)]
struct Production {
    groups: Totals,
    shape: Shape,
}

#[derive(Serialize, Deserialize)]
struct Shape {
    replications: u64,
    deleted: f64,
    kept: f64,
}

/// Format 1 has the groups of all rounds, and then their shapes.
fn from_two_lists<'de, D: serde::Deserializer<'de>>(lists: D) -> Result<Vec<Production>, D::Error> {
    let (groups, shapes) = <(Vec<Totals>, Vec<Shape>)>::deserialize(lists)?;
    let rounds = groups.into_iter().zip(shapes);
    Ok(rounds
        .map(|(groups, shape)| Production { groups, shape })
        .collect())
}
