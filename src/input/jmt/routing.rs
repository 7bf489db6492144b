//! Reads from a Java Modelling Tools (JMT) file where the jobs of one class go from a node, and how a fork splits them
//! into tasks. A `Way` is one destination, a node and a class, with its probability.

use roxmltree::Node as Xml;
use toml::{Value, toml};

use super::model::{Kind, Model, Routing, Way};
use super::node::Parameters;
use super::notes::unsupported;
use super::xml::{chances, first_parts, for_class, is_true, java_class, number, parts, value};
use crate::config::MOST_LOADS;
use crate::error::{Result, bad_input, require};

const RULES: [(&str, &str); 5] = [
    ("RoundRobinStrategy", "round_robin"),
    ("ShortestQueueLengthRoutingStrategy", "shortest_queue"),
    ("ShortestResponseTimeRoutingStrategy", "shortest_response"),
    ("FastestServiceRoutingStrategy", "fastest_service"),
    ("LeastUtilizationRoutingStrategy", "least_utilized"),
];

pub struct Reader<'m> {
    pub model: &'m Model,
    /// The nodes that this one is linked to.
    pub outputs: &'m [usize],
    pub class: usize,
}

/// A branch of a fork: where it leads, its chance, and the numbers of its tasks with their chances.
type Branch = ((usize, usize), f64, Vec<(u32, f64)>);

impl Reader<'_> {
    fn entry_for_class<'a, 'i>(&self, array: Option<Xml<'a, 'i>>) -> Option<Xml<'a, 'i>> {
        for_class(array?, (self.class, &self.model.classes[self.class].name))
    }

    /// A closed class is never sent to a sink. The chances of the other ways are made to sum to 1.
    fn normalised(&self, mut ways: Vec<Way>) -> Vec<Way> {
        let is_closed = self.model.classes[self.class].population.is_some();
        ways.retain(|way| {
            way.chance > 0.0 && !(is_closed && self.model.nodes[way.to.0].kind == Kind::Sink)
        });
        let total: f64 = ways.iter().map(|way| way.chance).sum();
        ways.iter()
            .map(|way| Way {
                chance: way.chance / total,
                ..*way
            })
            .collect()
    }

    /// A routing to all the linked nodes alike, by the config's `rule` or else at random.
    pub fn evenly(&self, rule: Option<&str>) -> Routing {
        let ways = self.outputs.iter().map(|&node| Way {
            to: (node, self.class),
            chance: 1.0,
        });
        let ways = self.normalised(ways.collect());
        let keys = rule
            .filter(|_| ways.len() > 1)
            .map(|rule| toml! { routing_rule = rule });
        Routing {
            by_load: vec![ways],
            keys: keys.unwrap_or_default(),
            fewest_tasks: 1,
        }
    }

    fn by_chance(&self, array: Xml) -> Result<Vec<Way>> {
        let way = |(name, chance)| {
            Ok(Way {
                to: (self.model.node(name)?, self.class),
                chance,
            })
        };
        let taken = chances(array)?.into_iter().filter(|pair| pair.1 > 0.0);
        Ok(self.normalised(taken.map(way).collect::<Result<_>>()?))
    }

    pub fn routing(&self, parameters: Parameters) -> Result<Routing> {
        let Some(strategy) = self.entry_for_class(parameters.of_class("RoutingStrategy")) else {
            return Ok(self.evenly(None));
        };
        let name = java_class(strategy);
        if let Some((_, rule)) = RULES.iter().find(|rule| rule.0 == name) {
            return Ok(self.evenly(Some(rule)));
        }
        let entries = || first_parts::<1>(strategy).map(|[array]| array);
        let by_load = match name {
            "RandomStrategy" => return Ok(self.evenly(None)),
            "PowerOfKRoutingStrategy" => return self.shortest_of_some(strategy),
            "WeightedRoundRobinStrategy" => return self.in_turn(entries()?),
            "DisabledRoutingStrategy" => Vec::new(),
            "EmpiricalStrategy" => vec![self.by_chance(entries()?)?],
            "ClassSwitchRoutingStrategy" => vec![self.with_switches(entries()?)?],
            "LoadDependentRoutingStrategy" => self.by_load(entries()?)?,
            other => return Err(unsupported(format_args!("the routing strategy {other}"))),
        };
        Ok(Routing {
            by_load,
            ..Routing::default()
        })
    }

    fn shortest_of_some(&self, strategy: Xml) -> Result<Routing> {
        let choices = number(first_parts::<1>(strategy)?[0])? as usize;
        if parts(strategy).nth(1).is_some_and(is_true) {
            return Err(unsupported("power-of-k routing with memory"));
        }
        let mut routing = self.evenly(Some("shortest_queue"));
        if choices < routing.ways().count() {
            routing
                .keys
                .insert("choices".into(), (choices as i64).into());
        }
        Ok(routing)
    }

    fn in_turn(&self, array: Xml) -> Result<Routing> {
        let ways = self.by_chance(array)?;
        if ways.iter().any(|way| way.chance != ways[0].chance) {
            return Err(unsupported(
                "the routing strategy WeightedRoundRobinStrategy",
            ));
        }
        Ok(Routing {
            by_load: vec![ways],
            keys: toml! { routing_rule = "round_robin" },
            fewest_tasks: 1,
        })
    }

    fn with_switches(&self, array: Xml) -> Result<Vec<Way>> {
        let mut ways = Vec::new();
        for entry in parts(array) {
            let [node, chance, classes] = first_parts(entry)?;
            let classes = chances(classes)?;
            let total: f64 = classes.iter().map(|class| class.1).sum();
            for (class, share) in classes.into_iter().filter(|class| class.1 > 0.0) {
                let to = (self.model.node(value(node))?, self.model.class(class)?);
                ways.push(Way {
                    to,
                    chance: number(chance)? * share / total,
                });
            }
        }
        Ok(self.normalised(ways))
    }

    fn by_load(&self, array: Xml) -> Result<Vec<Vec<Way>>> {
        let range = |entry| {
            let [from, ways] = first_parts(entry)?;
            Ok((number(from)? as usize, self.by_chance(ways)?))
        };
        let mut ranges: Vec<(usize, Vec<Way>)> = parts(array).map(range).collect::<Result<_>>()?;
        ranges.sort_by_key(|range| range.0);
        let loads = ranges.last().map_or(0, |last| last.0.max(1));
        require!(
            loads <= MOST_LOADS,
            "its routing changes at {loads} jobs, and the limit is {MOST_LOADS}"
        );
        let at = |jobs: usize| {
            ranges
                .iter()
                .rfind(|range| range.0 <= jobs)
                .unwrap_or(&ranges[0])
                .1
                .clone()
        };
        Ok((1..=loads).map(at).collect())
    }

    pub fn split(&self, parameters: Parameters) -> Result<Routing> {
        let is_plain = parameters.named("isSimplifiedFork").is_none_or(is_true);
        let to_each = |tasks: u32| {
            Vec::from_iter(
                self.outputs
                    .iter()
                    .map(|&node| ((node, self.class), 1.0, vec![(tasks, 1.0)])),
            )
        };
        let Some(strategy) = self
            .entry_for_class(parameters.of_class("ForkStrategy"))
            .filter(|_| !is_plain)
        else {
            return Ok(of_branches(to_each(
                parameters.named("jobsPerLink").map_or(Ok(1.0), number)? as u32,
            )));
        };
        let [array] = first_parts(strategy)?;
        Ok(match java_class(strategy) {
            "ProbabilitiesFork" => of_branches(
                parts(array)
                    .map(|path| self.branch(path))
                    .collect::<Result<_>>()?,
            ),
            "ClassSwitchFork" | "MultiBranchClassSwitchFork" => {
                of_branches(self.branches_by_class(array)?)
            }
            "CombFork" => {
                let counts = counts(array)?;
                let mut routing = of_branches(to_each(1));
                routing.fewest_tasks = fewest(&counts);
                routing.keys.insert("choose".into(), count_value(&counts));
                routing
            }
            other => return Err(unsupported(format_args!("the fork strategy {other}"))),
        })
    }

    fn branch(&self, path: Xml) -> Result<Branch> {
        let [way, tasks] = first_parts(path)?;
        let [node, chance] = first_parts(way)?;
        Ok((
            (self.model.node(value(node))?, self.class),
            number(chance)?,
            counts(tasks)?,
        ))
    }

    fn branches_by_class(&self, array: Xml) -> Result<Vec<Branch>> {
        let mut branches = Vec::new();
        for entry in parts(array) {
            let [node, classes, tasks] = first_parts(entry)?;
            for (class, tasks) in parts(classes).zip(parts(tasks)) {
                let to = (
                    self.model.node(value(node))?,
                    self.model.class(value(class))?,
                );
                branches.push((to, 1.0, vec![(number(tasks)? as u32, 1.0)]));
            }
        }
        Ok(branches)
    }
}

/// Reads a discrete distribution: each whole number whose probability is above 0, with that probability.
fn counts(array: Xml) -> Result<Vec<(u32, f64)>> {
    let count = |(text, chance): (&str, f64)| {
        let count = text
            .trim()
            .parse()
            .map_err(|_| bad_input!("{text:?} is not a number of tasks"))?;
        Ok((count, chance))
    };
    chances(array)?
        .into_iter()
        .filter(|pair| pair.1 > 0.0)
        .map(count)
        .collect()
}

fn fewest(counts: &[(u32, f64)]) -> u32 {
    counts.iter().map(|count| count.0).min().unwrap_or(0)
}

fn count_value(counts: &[(u32, f64)]) -> Value {
    let (values, weights): (Vec<u32>, Vec<f64>) = counts.iter().copied().unzip();
    match values[..] {
        [only] => only.into(),
        _ => toml! { values = values weights = weights }.into(),
    }
}

fn of_branches(mut branches: Vec<Branch>) -> Routing {
    branches.retain(|(_, chance, tasks)| *chance > 0.0 && tasks.iter().any(|count| count.0 > 0));
    let way = |branch: &Branch| Way {
        to: branch.0,
        chance: 1.0 / branches.len() as f64,
    };
    let certain = branches.iter().filter(|branch| branch.1 >= 1.0);
    let mut routing = Routing {
        by_load: vec![branches.iter().map(way).collect()],
        fewest_tasks: certain
            .map(|branch| fewest(&branch.2))
            .fold(0, u32::saturating_add),
        ..Routing::default()
    };
    let tasks: Vec<Value> = branches
        .iter()
        .map(|branch| count_value(&branch.2))
        .collect();
    let chances: Vec<Value> = branches.iter().map(|branch| branch.1.into()).collect();
    for (key, values, usual) in [
        ("tasks", tasks, Value::from(1)),
        ("chances", chances, Value::from(1.0)),
    ] {
        if values.iter().any(|value| *value != usual) {
            let is_one = values.iter().all(|value| *value == values[0]);
            routing.keys.insert(
                key.into(),
                if is_one {
                    values[0].clone()
                } else {
                    values.into()
                },
            );
        }
    }
    routing
}
