//! Tests of what a trace cannot show. tests/python/test_process_traces.py compares the language itself with CPython.

use super::build::Unobserved;
use super::families::BUILDERS;
use super::*;
use crate::config::families;
use crate::error::Result;
use crate::expr;
use crate::random::{SimdLevel, Stream, Streams};
use crate::testing::uniforms;

const GALLERY: [&str; 11] = [
    include_str!("../../examples/processes/bank.py"),
    include_str!("../../examples/processes/batching.py"),
    include_str!("../../examples/processes/call_centre.py"),
    include_str!("../../examples/processes/cluster.py"),
    include_str!("../../examples/processes/machine_shop.py"),
    include_str!("../../examples/processes/packing_line.py"),
    include_str!("../../examples/processes/port.py"),
    include_str!("../../examples/processes/redundancy.py"),
    include_str!("../../examples/processes/retries.py"),
    include_str!("../../examples/processes/shortest_first.py"),
    include_str!("../../examples/processes/stock.py"),
];

/// Much of the language at once, with garbage of every kind, and laws that change.
const MIXTURE: &str = r#"
from dataclasses import dataclass, field
import math
@dataclass(order=True)
class Part:
    size: float
    marks: list = field(default_factory=list)
    def grown(self, by=1, *more):
        return Part(self.size + by + sum(more), [*self.marks[-2:], f"{self.size:6.2f}"])
crane, belt, seen, table, weights = Resource(2, preemptive=True), Store(3), Tally(), {}, [1, 2]
def slowly(x):
    with use(crane, rank=choice([0, 1], weights=weights)):
        delay(gamma(shape=1 + x % 3, mean=0.2))
    return -x
def job(n):
    own = Resource(1)
    seize(own)
    first, *rest = sorted((k for k in range(n % 4 + 1)), key=slowly)
    table[n % 7, str(first)] = Part(n).grown(2, *rest)
    weights[n % 2] = len(table) % 5 + 1
    belt.put({k: [k] for k, _ in zip(rest, reversed(rest))}, within=1)
    release(own)
    return max(table.values()).size
def source():
    for n in range(10**9):
        p = start(job, n)
        if not wait_for(p, within=empirical(values=[1, 2], weights=weights)):
            cancel(p)
        seen.add(math.sqrt(p.result or 0) + len(belt.get(within=0) or ()))
        wait_until(lambda: crane.busy < 2, within=1)
start(source, arrivals=True)
"#;

fn stream() -> Stream {
    Streams::new(1).starting_at(0).next().unwrap()
}

fn limits() -> Limits {
    Limits {
        processes: 10_000,
        simd: SimdLevel::fastest(),
    }
}

fn with_imports(text: &str) -> String {
    format!("from steadysim.model import *\n{text}")
}

fn compiled(text: &str) -> Result<Program> {
    let setting = Setting {
        parameters: Vec::new(),
        inputs: Vec::new(),
        period: Some(6.0),
        families: families(),
    };
    Program::new(Source::new("model.py", text), setting)
}

/// Keeps every draw, and the features of the state at the last.
#[derive(Default)]
struct Draws(Vec<Drawn>, Vec<f64>);

impl Observer for Draws {
    const TRACES: bool = false;
    const SEES_DRAWS: bool = true;

    fn observe(&mut self, _: usize, _: f64, _: u32) {}

    fn hold(&mut self, _: usize, _: f64, _: f64) {}

    fn drawn(&mut self, draw: Drawn, state: &State) {
        self.0.push(draw);
        self.1.clear();
        self.1.extend(state.features());
    }

    fn step(&mut self, _: Step, _: f64) {}
}

struct Path(State, Sources);

impl Path {
    fn of(program: &Program) -> Path {
        Path(
            State::new(&program.code),
            Sources::new(&program.code, &stream()),
        )
    }

    fn run(&mut self, program: &Program, events: u64) -> Draws {
        let (mut draws, events) = (Draws::default(), self.0.counts.events + events);
        let mut machine = Machine::new(program, limits(), &mut self.0, &mut self.1, &mut draws);
        machine
            .run(Until {
                events,
                ..Until::NEVER
            })
            .unwrap();
        draws
    }

    fn values(&mut self, program: &Program, events: u64) -> Vec<f64> {
        self.run(program, events)
            .0
            .iter()
            .map(|draw| draw.value)
            .collect()
    }
}

#[test]
fn a_builder_gives_the_law_of_the_config_or_leaves_it_to_that() {
    let (mut uniform, read) = (uniforms(1), families().read);
    for (family, keys, build) in BUILDERS {
        let mut built = 0;
        for _ in 0..400 {
            let numbers = [(); 3].map(|()| match uniform.next().unwrap() {
                u if u < 0.5 => (u * 10.0).floor() - 1.0,
                u => 10f64.powf(44.0 * (u - 0.75)),
            });
            let arguments =
                Vec::from_iter(keys.iter().copied().zip(numbers.map(expr::Value::Float)));
            if let Some(law) = build(numbers) {
                assert_eq!(read(family, &arguments), Ok(law), "{family} {numbers:?}");
                built += 1;
            }
        }
        assert!(built > 20, "{family} {keys:?}");
    }
}

#[test]
fn a_replication_that_is_saved_or_cloned_goes_on_as_it_would_have() {
    for text in GALLERY
        .map(String::from)
        .into_iter()
        .chain([with_imports(MIXTURE)])
    {
        let program = compiled(&text).unwrap();
        let (mut plain, mut saved) = (Path::of(&program), Path::of(&program));
        for _ in 0..8 {
            let mut bytes = Vec::new();
            crate::saved::write(&(saved.0.clone(), &saved.1), &mut bytes);
            let (state, sources) = crate::saved::read(&mut &bytes[..]).unwrap();
            saved = Path(state, sources);
            assert_eq!(saved.values(&program, 701), plain.values(&program, 701));
            assert_eq!(saved.0.now(), plain.0.now());
        }
    }
}

#[test]
fn collecting_after_every_event_changes_nothing_and_garbage_does_not_pile_up() {
    let program = compiled(&with_imports(MIXTURE)).unwrap();
    let (mut plain, mut collected) = (Path::of(&program), Path::of(&program));
    let mut values = Vec::new();
    for _ in 0..3000 {
        collected.0.heap.allowance = -1;
        values.extend(collected.values(&program, 1));
    }
    assert_eq!(values, plain.values(&program, 3000));
    plain.run(&program, 50_000);
    assert!(
        plain.0.heap.objects.len() < 2000
            && plain.0.processes.len() < 200
            && plain.0.registers.len() < 10_000
    );
}

#[test]
fn each_draw_has_the_mean_and_the_variance_that_it_reports() {
    let cases = [
        ("exponential(mean=1 + n % 3)", 2.0),
        ("gamma(shape=1 + n % 2, scale=2)", 3.0),
        ("lognormal(mean=2, sd=1 + n % 2 / 2)", 2.0),
        ("uniform(min=n % 2, max=3)", 1.75),
        ("hyperexponential(mean=1 + n % 2, scv=2)", 1.5),
        ("bernoulli(0.3)", 0.3),
        ("poisson(2.5)", 2.5),
        ("poisson(40)", 40.0),
        ("choice(range(5))", 2.0),
        ("choice([7, 8, 9], weights=[1, 0, 3])", 1.5),
        ("delay(next_arrival([1, 0, 5]))", 0.5),
    ];
    for (draw, mean) in cases {
        let text = format!(
            "def f():\n    for n in range(30000):\n        {draw}\n        delay(0)\nstart(f)"
        );
        let program = compiled(&with_imports(&text)).unwrap();
        let draws = Path::of(&program).run(&program, 100_000).0;
        let assert_centred = |term: &dyn Fn(&Drawn) -> f64| {
            let [sum, squares] =
                [1, 2].map(|power| draws.iter().map(|draw| term(draw).powi(power)).sum::<f64>());
            assert!(
                sum.abs() < 4.0 * squares.sqrt(),
                "{draw}: {} standard errors",
                sum / squares.sqrt()
            );
        };
        assert_eq!(draws.len(), 30_000);
        assert_centred(&|draw| draw.value - mean);
        assert_centred(&|draw| draw.innovation);
        assert_centred(&|draw| draw.innovation.powi(2) - draw.variance);
    }
}

#[test]
fn an_edit_elsewhere_leaves_a_draw_its_random_numbers() {
    let values = |before: &str, inside: &str| {
        let text = format!(
            "{before}\ndef f():\n    while True:\n        {inside}\n        delay(exponential(mean=2))\nstart(f)"
        );
        let program = compiled(&with_imports(&text)).unwrap();
        let (draws, last) = (
            Path::of(&program).run(&program, 50).0,
            program.code.sites.len() as u32 - 1,
        );
        Vec::from_iter(
            draws
                .iter()
                .filter(|draw| draw.site == last)
                .map(|draw| draw.value),
        )
    };
    assert_eq!(
        values("", "pass"),
        values("def g():\n    exponential(mean=2)\ng()", "bernoulli(0.5)")
    );
}

#[test]
fn a_site_can_be_scaled_and_a_state_shows_its_features_timers_and_outcomes() {
    let text = "desk, stock = Resource(1), Level(7)\ndef f():\n    with use(desk):\n        delay(deterministic(value=2))\n\
                def g():\n    bernoulli(1)\n    delay(100)\nfor own in [f, f, f, g]:\n    start(own)";
    let program = compiled(&with_imports(text)).unwrap();
    let mut path = Path::of(&program);
    path.1.scale(&program.code, 0, 10.0);
    assert_eq!(path.run(&program, 4).1[..6], [1.0, 2.0, 7.0, 0.0, 3.0, 1.0]);
    assert_eq!(
        Vec::from_iter(path.0.pending_timers().iter().map(|timer| timer.0)),
        [100.0, 20.0]
    );
    assert_eq!(path.1.source(&program.code, 1).outcomes, [0, 1]);
}

#[test]
fn what_would_never_end_or_never_fit_is_an_error() {
    let cases = [
        ("def f(): f()\nf()".into(), "nested more than 1000"),
        (
            "a = b = ()\nfor _ in range(80): a, b = (a, a), (b, b)\na == b".into(),
            "never waits",
        ),
        (
            "a, b = [], []\na.append(a)\nb.append(b)\na == b".into(),
            "contain themselves",
        ),
        (
            "a = []\nwhile True: a = [a]; str(a)".into(),
            "nested more than",
        ),
        ("[0] * 10**12".into(), "the limit is"),
        ("list(range(10**18))".into(), "the limit is"),
        ("s = 'ab'\nwhile True: s += s".into(), "never waits"),
        ("2 ** 64".into(), "64 bits"),
        ("delay(1)".into(), "top level cannot wait"),
        (
            format!("x = {}1{}", "[".repeat(5000), "]".repeat(5000)),
            "nested",
        ),
        (format!("x = {}1", "-".repeat(100_000)), "operators"),
        (format!("x = {}1", "lambda: ".repeat(500)), "nested"),
        (format!("x = [1 {}]", "for a in [1] ".repeat(400)), "nested"),
        (
            String::from_iter((0..500).map(|depth| format!("{}if 1:\n", " ".repeat(depth)))),
            "nested",
        ),
    ];
    for (text, words) in cases {
        let error = compiled(&with_imports(&text)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

/// Changes a word, a line or a character of `text`, often to one from `other`.
fn mutated(text: &str, other: &str, below: &mut impl FnMut(usize) -> usize) -> String {
    const WORDS: &str = "None True [] {} () -1 0 1e308 inf 2**62 'é' * *x lambda: := is in not if else for del global nonlocal return break \
        continue with , . [ ] ( ) : = += f'{x!r:>{x}}' len min sorted zip iter next range dict cancel interrupt start wait_for Store() Resource(1)";
    fn words(text: &str) -> Vec<&str> {
        let is_of_a_word = |letter: char| letter.is_alphanumeric() || letter == '_';
        let edges = text.char_indices().zip(" ".chars().chain(text.chars()));
        let edges =
            edges.filter(|&((_, letter), before)| !(is_of_a_word(letter) && is_of_a_word(before)));
        let edges = Vec::from_iter(edges.map(|((index, _), _)| index).chain([text.len()]));
        edges
            .windows(2)
            .map(|edge| &text[edge[0]..edge[1]])
            .collect()
    }
    let (mut parts, pool): (Vec<&str>, Vec<&str>) = match below(6) {
        0 => (
            text.split_inclusive('\n').collect(),
            text.split_inclusive('\n').collect(),
        ),
        1 => (
            text.split_inclusive('\n').collect(),
            other.split_inclusive('\n').collect(),
        ),
        2 => (words(text), WORDS.split(' ').collect()),
        _ => (words(text), words(text)),
    };
    let (place, new) = (below(parts.len()), pool[below(pool.len())]);
    let is_a_name = |part: &str| part.starts_with(char::is_alphanumeric);
    match (
        below(8),
        (place..parts.len()).find(|&place| is_a_name(parts[place]) == is_a_name(new)),
    ) {
        (0, _) if parts.len() > 1 => drop(parts.remove(place)),
        (1, _) | (_, None) => parts.insert(place, new),
        (_, Some(place)) => parts[place] = new,
    }
    parts.concat()
}

/// Mutations that still run are mutated further. `STEADYSIM_FUZZ_CASES` makes the search longer.
#[test]
fn no_mutation_of_the_gallery_panics_or_hangs() {
    let cases = std::env::var("STEADYSIM_FUZZ_CASES").map_or(2000, |cases| cases.parse().unwrap());
    let originals =
        Vec::from_iter(
            GALLERY
                .map(String::from)
                .into_iter()
                .chain(vec![with_imports(MIXTURE); 5]),
        );
    let (mut texts, mut uniform, mut ran) = (originals.clone(), uniforms(7), 0);
    let mut below = |count: usize| (uniform.next().unwrap() * count as f64) as usize;
    for _ in 0..cases {
        let (one, other) = (below(texts.len()), below(texts.len()));
        let text = mutated(&texts[one], &texts[other], &mut below);
        let runs = std::panic::catch_unwind(|| {
            let _ = declared_parameters(&Source::new("model.py", &text), &families());
            let program = compiled(&text).ok()?;
            let (Path(mut state, mut sources), mut observer) = (Path::of(&program), Unobserved);
            let mut machine =
                Machine::new(&program, limits(), &mut state, &mut sources, &mut observer);
            let stop = machine.run(Until {
                events: 300,
                ..Until::NEVER
            });
            let stop = stop.and_then(|stop| machine.check_that_it_goes_on(stop));
            stop.map_err(|fault| program.source.error(&fault, Some(0.0)))
                .ok()
        });
        if runs
            .unwrap_or_else(|_| panic!("this panics:\n{text}"))
            .is_some()
        {
            texts[one] = if below(50) == 0 {
                originals[one].clone()
            } else {
                text
            };
            ran += 1;
        }
    }
    assert!(ran > cases / 20, "only {ran} mutations ran");
}
