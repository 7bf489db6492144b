//! Reads the table of one station: its servers, capacity, discipline and breakdowns.
//!
//! A list of `servers` gives shifts: equal parts of the model's repeating timetable. `copies` makes the station stand
//! for that many identical ones.

use toml::Value;

use super::context::Context;
use super::counts::LARGEST_BATCH;
use super::job_settings::{self, JOB_KEYS, QUEUE_JOB_KEYS, SettingsByClass};
use super::split;
use crate::config::parameters::INFINITE;
use crate::config::section::{Bounds, Section};
use crate::config::{hints, law};
use crate::error::Result;
use crate::models::network::{
    Breakdown, Discipline, Kind, ServiceBatch, Station, UNLIMITED, WhenFull,
};
use crate::random::Law;

pub const LARGEST_LIMIT: u64 = 1_000_000_000;
const MOST_COPIES: u64 = 100_000;
const MOST_SERVERS_IN_A_SHIFT: f64 = 100_000.0;

const STATION_KEYS: [&str; 3] = ["name", "kind", "classes"];
const QUEUE_KEYS: [&str; 10] = [
    "by_priority",
    "sharing",
    "servers",
    "capacity",
    "when_full",
    "discipline",
    "copies",
    "speed",
    "breakdown",
    "service_batch",
];
const WHEN_FULL: [(&str, WhenFull); 4] = [
    ("drop", WhenFull::Drop),
    ("block", WhenFull::Block),
    ("push_out", WhenFull::PushOut),
    ("pause", WhenFull::Pause),
];
const KINDS: [(&str, Kind); 4] = [
    ("queue", Kind::Queue),
    ("router", Kind::Router),
    ("fork", Kind::Fork),
    ("join", Kind::Join),
];
const DISCIPLINES: [(&str, Discipline); 9] = [
    ("fcfs", Discipline::Fcfs),
    ("lcfs", Discipline::Lcfs),
    ("preemptive_lcfs", Discipline::PreemptiveLcfs),
    ("ps", Discipline::ProcessorSharing),
    ("priority", Discipline::Priority),
    ("preemptive_priority", Discipline::PreemptivePriority),
    ("random", Discipline::Random),
    ("shortest_first", Discipline::ShortestFirst),
    ("longest_first", Discipline::LongestFirst),
];

pub fn read(mut entry: Section, context: &Context) -> Result<(Station, SettingsByClass)> {
    let mut station = Station {
        kind: entry.choice_or_first("kind", &KINDS)?,
        ..Station::new(entry.text("name")?)
    };
    let is_queue = station.kind == Kind::Queue;
    let (queue_keys, keys_of_kind): (&[&str], &[&str]) = match station.kind {
        Kind::Queue => (&QUEUE_KEYS, &QUEUE_JOB_KEYS),
        Kind::Router => (&[], &["initial"]),
        Kind::Fork => (&[], &split::KEYS),
        Kind::Join => (&[], &["quorum"]),
    };
    let job_keys = [&JOB_KEYS, keys_of_kind].concat();
    entry.allow(&[&STATION_KEYS, queue_keys, &job_keys].concat())?;
    if is_queue {
        read_queue(&mut entry, &mut station, context)?;
    } else {
        station.servers = UNLIMITED;
    }
    let classes = &context.classes;
    let mut general = job_settings::read(&mut entry, context)?;
    if classes.list.len() > 1 && (general.arrival.is_some() || general.initial > 0) {
        return Err(entry.error(
            "arrival and initial",
            format_args!(
                "belong to one class, as in classes.{}.arrival",
                classes.list[0]
            ),
        ));
    }
    let mut by_class = SettingsByClass::new();
    if entry.has("classes") {
        for name in entry.required_table("classes")?.keys() {
            let class = classes.find(&name, &entry, "classes")?;
            let mut tables = entry.required_table("classes")?;
            let mut table = tables.required_table(&name)?;
            table.allow(&job_keys)?;
            by_class.insert(Some(class), job_settings::read(&mut table, context)?);
        }
    }
    // With one class, the station's own arrival and initial jobs are those of that class.
    let first = by_class.entry(Some(0)).or_default();
    first.arrival = first.arrival.take().or(general.arrival.take());
    first.initial = first.initial.max(general.initial);
    general.service = general
        .service
        .or((!is_queue).then(|| vec![Law::Deterministic { value: 0.0 }]));
    by_class.insert(None, general);
    job_settings::check_for_unused_keys(&entry, &station, &by_class)?;
    Ok((station, by_class))
}

fn read_queue(entry: &mut Section, station: &mut Station, context: &Context) -> Result<()> {
    entry.set_default("servers", 1);
    entry.set_default("capacity", "infinite");
    if !entry.is_word("servers", INFINITE)? && entry.is_list("servers")? {
        station.shifts = shifts(entry, context)?;
        station.servers = station.shifts.iter().copied().max().unwrap_or(0);
    } else {
        station.servers = limit(entry, "servers")?;
    }
    station.capacity = limit(entry, "capacity")?;
    station.when_full = entry.choice_or_first("when_full", &WHEN_FULL)?;
    station.discipline = entry.choice_or_first("discipline", &DISCIPLINES)?;
    station.by_priority = entry.has("by_priority") && entry.flag_or("by_priority", false)?;
    station.shares_by_class = entry.has("sharing")
        && entry.choice("sharing", &[("by_job", false), ("by_class", true)])?;
    if entry.has("copies") {
        station.copies = entry.whole("copies", 1..=MOST_COPIES)? as u32;
    }
    if entry.has("speed") {
        station.speed = entry.numbers("speed", Bounds::Positive)?;
    }
    station.breakdown = entry
        .has("breakdown")
        .then(|| breakdown(entry))
        .transpose()?;
    station.batch = entry
        .has("service_batch")
        .then(|| service_batch(entry))
        .transpose()?;
    Ok(())
}

pub fn limit(entry: &Section, key: &str) -> Result<u32> {
    match is_infinite(entry, key)? {
        true => Ok(UNLIMITED),
        false => Ok(entry.whole(key, 1..=LARGEST_LIMIT)? as u32),
    }
}

fn is_infinite(entry: &Section, key: &str) -> Result<bool> {
    Ok(entry.is_word(key, INFINITE)? || entry.evaluated(key)?.as_float() == Some(f64::INFINITY))
}

fn shifts(entry: &Section, context: &Context) -> Result<Vec<u32>> {
    let counts = entry.each("servers", &*entry.evaluated("servers")?, servers_in_a_shift)?;
    context.check_parts(entry, "servers", counts.len())?;
    if counts.iter().all(|&count| count == 0) {
        return Err(entry.error("servers", "are zero in every part of the period"));
    }
    Ok(counts)
}

fn servers_in_a_shift(entry: &mut Section, key: &str) -> Result<u32> {
    if is_infinite(entry, key)? {
        return Ok(UNLIMITED);
    }
    let count = entry.number(key, Bounds::NonNegative)?;
    if count.fract() != 0.0 || count > MOST_SERVERS_IN_A_SHIFT {
        return Err(entry.error(
            key,
            format_args!("must be a whole number from 0 to {MOST_SERVERS_IN_A_SHIFT} or \"infinite\", not {count}{}", hints::for_count(count)),
        ));
    }
    Ok(count as u32)
}

fn breakdown(entry: &mut Section) -> Result<Breakdown> {
    let mut table = entry.required_table("breakdown")?;
    table.allow(&["up", "repair", "clock"])?;
    let up = law::read(&mut table, "up")?;
    if up.mean() <= 0.0 {
        return Err(table.error("up", "must have a positive mean"));
    }
    Ok(Breakdown {
        up,
        repair: law::read(&mut table, "repair")?,
        only_when_busy: table.choice_or_first("clock", &[("always", false), ("busy", true)])?,
    })
}

fn service_batch(entry: &mut Section) -> Result<ServiceBatch> {
    if !entry.get("service_batch").is_some_and(Value::is_table) {
        return Err(entry.error(
            "service_batch",
            "must be a table, such as { min = 1, max = 10 }",
        ));
    }
    let mut table = entry.required_table("service_batch")?;
    table.allow(&["min", "max"])?;
    let min = table.whole_or("min", 1..=LARGEST_BATCH, 1)?;
    let max = table.whole("max", min..=LARGEST_BATCH)?;
    Ok(ServiceBatch {
        min: min as u32,
        max: max as u32,
    })
}
