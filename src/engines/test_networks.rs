//! Networks with many features at once, for the tests of control variates. Each is the body of a `[model]` table.

/// Every discipline, blocking, a fork, a rule of routing and a stream that is not Poisson.
pub const PLAIN: &str = "
classes = [{ name = 'a' }, { name = 'b' }]
[[stations]]
name = 'desk'
servers = 8
capacity = 12
discipline = 'preemptive_priority'
service = { dist = 'gamma', mean = 6.0, sd = 4.0 }
routing = { shared = 0.4, split = 0.3 }
classes.a.arrival = { dist = 'exponential', rate = 0.5 }
classes.b.arrival = { dist = 'uniform', min = 0.5, max = 2.5 }
[[stations]]
name = 'shared'
discipline = 'ps'
service = { dist = 'weibull', shape = 2.0, mean = 1.2 }
routing = { left = 0.3, right = 0.3 }
routing_rule = 'shortest_queue'
[[stations]]
name = 'left'
capacity = 2
when_full = 'block'
discipline = 'preemptive_lcfs'
service = { dist = 'normal', mean = 3.0, sd = 2.0 }
[[stations]]
name = 'right'
discipline = 'lcfs'
service = { dist = 'erlang', k = 2, mean = 2.0 }
[[stations]]
name = 'split'
kind = 'fork'
routing = ['one', 'two']
[[stations]]
name = 'one'
service = { dist = 'exponential', mean = 1.0 }
routing = 'merge'
[[stations]]
name = 'two'
service = { dist = 'deterministic', value = 1.5 }
routing = 'merge'
[[stations]]
name = 'merge'
kind = 'join'
";

/// Patience, balking, batches, push-outs, speeds, copies, and failures on both clocks.
pub const DETAILED: &str = "
classes = [{ name = 'a' }, { name = 'b' }]
[[stations]]
name = 'desk'
servers = 2
capacity = 6
when_full = 'push_out'
discipline = 'preemptive_priority'
service = { dist = 'erlang', k = 2, mean = 1.5 }
patience = { dist = 'exponential', mean = 3.0 }
balking = [0, 0, 0.2, 0.4]
breakdown = { clock = 'busy', up = { dist = 'exponential', mean = 12.0 }, repair = { dist = 'uniform', min = 1.0, max = 3.0 } }
routing = { oven = 0.4, shared = 0.4 }
classes.a.arrival = { dist = 'exponential', rate = 0.4 }
classes.b.arrival = { dist = 'exponential', rate = 0.4 }
classes.b.arrival_batch = { values = [1, 3], probabilities = [0.5, 0.5] }
[[stations]]
name = 'oven'
service_batch = { min = 1, max = 3 }
service = { dist = 'uniform', min = 2.0, max = 4.0 }
breakdown = { up = { dist = 'weibull', shape = 2.0, mean = 20.0 }, repair = { dist = 'exponential', mean = 2.0 } }
[[stations]]
name = 'shared'
copies = 2
discipline = 'ps'
speed = [1, 1.2]
service = { dist = 'exponential', mean = 2.5 }
breakdown = { up = { dist = 'exponential', mean = 15.0 }, repair = { dist = 'exponential', mean = 1.0 } }
";

pub const PERIODIC: &str = "
period = 10
[[stations]]
name = 'desk'
servers = [1, 3, 2]
arrival = { dist = 'exponential', rates = [0.5, 2.0, 0.0, 1.0] }
service = { dist = 'gamma', mean = 1.2, sd = 0.8 }
patience = { dist = 'exponential', mean = 2.0 }
breakdown = { up = { dist = 'exponential', mean = 9.0 }, repair = { dist = 'uniform', min = 0.5, max = 1.5 } }
routing = { desk = 0.2 }
";

/// Bursts in three phases, and a patience of every shape that has a cumulative hazard.
pub const BURSTS: &str = "
classes = [{ name = 'a' }, { name = 'b' }, { name = 'c' }]
[[stations]]
name = 'desk'
servers = 2
service = { dist = 'erlang', k = 2, mean = 1.5 }
routing = { back = 0.7 }
classes.a.arrival = { dist = 'mmpp', rates = [2.0, 0.5, 0.0], switching = [[0, 0.3, 0.1], [0.1, 0, 0.1], [0.1, 0.2, 0]] }
classes.b.arrival = { dist = 'exponential', rate = 0.3 }
classes.c.arrival = { dist = 'exponential', rate = 0.3 }
classes.a.patience = { dist = 'gamma', mean = 3.0, sd = 2.0 }
classes.b.patience = { dist = 'uniform', min = 0.5, max = 3.0 }
classes.c.patience = { dist = 'lognormal', mean = 2.0, sd = 2.0 }
[[stations]]
name = 'back'
service = { dist = 'uniform', min = 0.5, max = 2.5 }
classes.a.patience = { dist = 'triangular', min = 0.5, mode = 1.5, max = 4.0 }
classes.b.patience = { dist = 'normal', mean = 2.0, sd = 2.0 }
classes.c.patience = { dist = 'weibull', shape = 0.8, mean = 3.0 }
";

/// So many more stations, which make any network large.
pub fn with_a_line(model: &str, stations: usize) -> String {
    let station = |index: usize| {
        let arrival = if index == 0 {
            "arrival = { dist = 'exponential', rate = 0.1 }"
        } else {
            ""
        };
        let routing = if index + 1 < stations {
            format!("routing = 's{}'", index + 1)
        } else {
            String::new()
        };
        format!(
            "[[stations]]\nname = 's{index}'\nservice = {{ dist = 'uniform', min = 0.5, max = 1.5 }}\n{routing}\n{arrival}\n"
        )
    };
    let line: String = (0..stations).map(station).collect();
    match model.contains("classes") {
        true => model.to_owned() + &line.replace("arrival", "classes.a.arrival"),
        false => model.to_owned() + &line,
    }
}
