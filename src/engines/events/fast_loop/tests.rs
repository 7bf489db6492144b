//! The fast loop must give the bits of the general one.

use crate::config::{Config, ControlsVersion};
use crate::engines::events::engine::{advance, start};
use crate::engines::events::plan::Plan;
use crate::engines::request::Request;
use crate::models::{MeasureName, Model, Span, Unit};
use crate::random::{SimdLevel, Streams};

/// Priorities, drops, a chain of blocking, and the shortest queue. `DESK` and `LEFT` stand for further keys.
const OPEN: &str = "
classes = [{ name = 'a' }, { name = 'b' }]
[[stations]]
name = 'desk'
capacity = 14
discipline = 'priority'
service = { dist = 'gamma', mean = 5.0, sd = 4.0 }
routing = { left = 0.4, right = 0.4 }
routing_rule = 'shortest_queue'
classes.a.arrival = { dist = 'exponential', rate = 0.7 }
classes.b.arrival = { dist = 'mmpp', rates = [2.0, 0.2], switching = [0.3, 0.1] }
DESK
[[stations]]
name = 'left'
capacity = 3
when_full = 'block'
service = { dist = 'weibull', shape = 2.0, mean = 1.2 }
routing = { last = 0.9 }
LEFT
[[stations]]
name = 'right'
servers = 2
capacity = 3
service = { dist = 'erlang', k = 2, mean = 3.0 }
routing = ['last', 'desk']
routing_rule = 'round_robin'
[[stations]]
name = 'last'
capacity = 2
when_full = 'block'
service = { dist = 'uniform', min = 0.5, max = 1.5 }
";

const CLOSED: &str = "
[[stations]]
name = 'desk'
initial = 6
servers = 2
service = { dist = 'lognormal', mean = 2.0, sd = 1.0 }
routing = { desk = 0.2, left = 0.8 }
[[stations]]
name = 'left'
service = { dist = 'exponential', mean = 1.0 }
routing = 'desk'
LEFT
";

const SHARED: &str = "discipline = 'ps'";
const PATIENCE: &str = "servers = 7
patience = { dist = 'exponential', mean = 3.0 }
on_abandon = { right = 0.3 }";
const SHIFTS: &str = "servers = [9, 4, 7]
patience = { dist = 'erlang', k = 2, mean = 3.0 }";
const BALKING: &str = "balking = [0, 0.1, 0.3]";
const BREAKDOWNS: &str = "servers = 2
breakdown = { clock = 'busy', up = { dist = 'exponential', mean = 12.0 }, repair = { dist = 'uniform', min = 1.0, max = 3.0 } }";

fn plan(model: &str, controls: Option<ControlsVersion>) -> Plan {
    let model = model.replace("[[stations]]", "[[model.stations]]");
    let text = format!("run.precision = 0.1\n[model]\nkind = 'network'\n{model}");
    let Model::Network(network) = Config::parse(&text, &[]).unwrap().model else {
        panic!("not a network");
    };
    let measures = [
        "system.number",
        "system.response",
        "system.response.gt4",
        "desk.wait",
        "desk.wait.gt1",
        "left.utilization",
    ];
    let measures = measures.map(MeasureName::of_jobs);
    let request = Request {
        controls,
        slots: if network.period.is_some() { 3 } else { 0 },
        ..Request::of(&measures, SimdLevel::fastest())
    };
    Plan::new(&network, &request)
}

fn totals(plan: &Plan) -> Vec<f64> {
    let state = &mut start(plan, &Streams::new(3).starting_at(0).next().unwrap());
    let mut totals = vec![0.0; plan.projection.layout.columns];
    let spans = match plan.network.period {
        Some(_) => [(Unit::Periods, 10.0); 3],
        None => [
            (Unit::Events, 2000.0),
            (Unit::Customers, 500.0),
            (Unit::Time, 500.0),
        ],
    };
    for (unit, amount) in spans {
        advance(plan, state, Span { unit, amount }, &mut totals).unwrap();
    }
    totals
}

#[test]
fn the_fast_loop_gives_the_totals_of_the_general_one() {
    let periodic = format!("period = 30\n{OPEN}");
    for (model, desk, left) in [
        (OPEN, "servers = 7", ""),
        (OPEN, "servers = 7", SHARED),
        (OPEN, PATIENCE, BALKING),
        (OPEN, PATIENCE, BREAKDOWNS),
        (&periodic, SHIFTS, ""),
        (CLOSED, "", SHARED),
        (CLOSED, "", BREAKDOWNS),
    ] {
        let model = model.replace("DESK", desk).replace("LEFT", left);
        for controls in [None, Some(ControlsVersion::Third)] {
            let mut plan = plan(&model, controls);
            assert!(plan.is_fast, "{model}");
            assert_eq!(plan.controls.is_empty(), controls.is_none());
            let fast = totals(&plan);
            plan.is_fast = false;
            assert_eq!(fast, totals(&plan), "{model}");
        }
    }
}
