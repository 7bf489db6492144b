//! The Markov lanes and the event engine against loops written for one model each.

mod common;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use rand_distr::{Distribution, Exp1, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

/// The closed central server as a Markov chain, with no branch to mispredict; returns the mean number at the CPU.
fn scalar_central_server(events: u64) -> f64 {
    const RATES: [f64; 5] = [1.0, 0.5, 0.5, 0.5, 1.0 / 11.0];
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut jobs = [6u32, 1, 1, 1, 1];
    let mut area = 0.0;
    let mut time = 0.0;
    for _ in 0..events {
        let mut total = 0.0;
        let edges: [f64; 5] = std::array::from_fn(|station| {
            total += if jobs[station] > 0 {
                RATES[station]
            } else {
                0.0
            };
            total
        });
        let (holding, u): (f64, f64) = (
            Exp1.sample(&mut generator),
            StandardUniform.sample(&mut generator),
        );
        let stay = holding / total;
        let point = u * total;
        time += stay;
        area += f64::from(jobs[0]) * stay;
        let from = edges[..4].iter().filter(|&&edge| point >= edge).count();
        let disk = 1 + [0.3, 0.6, 0.9]
            .iter()
            .filter(|&&edge| point >= edge)
            .count();
        jobs[from] -= 1;
        jobs[if from == 0 { disk } else { 0 }] += 1;
    }
    area / time
}

/// M/M/1 at load 0.9 on a binary heap of events; returns the mean wait.
fn heap_mm1(customers: u64) -> f64 {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut after = |now: f64, mean: f64| {
        (now + mean * Distribution::<f64>::sample(&Exp1, &mut generator)).to_bits()
    };
    let mut agenda = BinaryHeap::from([Reverse((0, true))]);
    let mut line = VecDeque::new();
    let mut served = 0;
    let mut total = 0.0;
    while let Some(Reverse((bits, is_arrival))) = agenda.pop().filter(|_| served < customers) {
        let now = f64::from_bits(bits);
        if is_arrival {
            agenda.push(Reverse((after(now, 1.0 / 0.9), true)));
            line.push_back(now);
        } else {
            line.pop_front();
            served += 1;
        }
        if let Some(arrived) = line.front().filter(|_| !is_arrival || line.len() == 1) {
            total += now - arrived;
            agenda.push(Reverse((after(now, 1.0), false)));
        }
    }
    total / customers as f64
}

/// A closed ring with two jobs to a station, each of which sends jobs to the next or to a far one.
fn ring(stations: usize) -> String {
    let station = |index: usize| {
        let next = (index + 1) % stations;
        let far = (index + 2 + index * 7919 % (stations - 2)) % stations;
        format!(
            "[[model.stations]]\nname = 's{index}'\ninitial = 2\nrouting = ['s{next}', 's{far}']\nservice = {{ dist = 'erlang', k = 2, mean = 1 }}\n"
        )
    };
    let head = "model.kind = 'network'\nrun = { replications = 2, length.events = 5e6 }\nanalysis = { methods = 'ratio', measures = 's0.number' }\n";
    head.to_owned() + &(0..stations).map(station).collect::<String>()
}

fn main() {
    central_server();
    single_queue();
    rings();
}

fn central_server() {
    let config = "closed_central_server.toml";
    let long = ["run.replications=64", "run.length.events=5e5"];
    let mut contenders = vec![common::baseline(
        "scalar loop",
        4_000_000,
        3.0567,
        scalar_central_server,
    )];
    for level in common::vector_levels() {
        contenders.push(common::steadysim(
            "Markov lanes, `cpu.number`",
            config,
            "events",
            level,
            &long,
        ));
        contenders.push(common::steadysim(
            "Markov lanes, every measure",
            config,
            "events",
            level,
            &[long[0], long[1], "analysis={ methods = 'ratio' }"],
        ));
    }
    contenders.push(common::steadysim(
        "event engine",
        config,
        "events",
        "auto",
        &["run.replications=8", long[1], "run.engine=events"],
    ));
    common::compare("Closed central server events", &contenders);
}

fn single_queue() {
    let events = [
        "run={ replications = 2, length.customers = 3e6, engine = 'events' }",
        "analysis={ methods = 'ratio' }",
    ];
    let engine = common::steadysim("event engine", "mm1.toml", "observations", "auto", &events);
    common::compare(
        "M/M/1 customers",
        &[
            common::baseline("specialised heap loop", 6_000_000, 9.0, heap_mm1),
            engine,
        ],
    );
}

fn rings() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let paths = [10, 100, 1000].map(|stations| {
        let path = folder.path().join(format!("{stations}.toml"));
        std::fs::write(&path, ring(stations)).expect("a writable folder");
        (format!("{stations} stations"), path.display().to_string())
    });
    common::compare(
        "Ring events",
        &paths
            .each_ref()
            .map(|(name, path)| common::steadysim(name, path, "events", "auto", &[])),
    );
}
