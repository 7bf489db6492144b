//! Finds the measures that are probabilities or rates of events that may be rare, and whether multilevel
//! splitting can estimate them.
//!
//! A cell is one class of jobs at one station. A rare set is a set of states with unusually many jobs in some cells. A
//! station's `copies` are the identical stations that it stands for.

use std::collections::HashMap;

use super::ctmc::{Ctmc, Reward};
use super::measure_name::{MeasureKind, MeasureName, Statistic};
use super::model::Model;
use super::network::{
    Feature, Features, Network, NetworkMeasure, RareSet, RarestInput, UPSTREAM_WEIGHTS,
};
use super::queue::Queue;
use crate::text::listed;

/// The most stations for splitting. Each clone of a path holds the whole state, and each event reads it.
const MOST_STATIONS: u32 = 256;
/// The most jobs that a rare event may need, since the importance function is tabulated for each number of jobs.
const MOST_JOBS_IN_RARE_SET: u64 = 1_000_000;

/// The features that splitting handles. A clone of a path must take over the whole state, and draw again the times in
/// progress.
const ACCEPTS: Features = Features::CLASSIC_DISCIPLINES
    .union(Features::WAYS_ON)
    .and(&[
        Feature::Classes,
        Feature::ClosedChain,
        Feature::InitialJobs,
        Feature::Routers,
        Feature::Forks,
        Feature::RandomForks,
        Feature::Quorums,
        Feature::Copies,
        Feature::SeveralServers,
        Feature::InfiniteServers,
        Feature::Dropping,
        Feature::Blocking,
        Feature::BlockingAtDestination,
        Feature::PushOut,
        Feature::ByPriority,
        Feature::RandomOrder,
        Feature::Patience,
        Feature::Balking,
        Feature::ArrivalBatches,
        Feature::ServiceBatches,
        Feature::Speed,
        Feature::Breakdowns,
        Feature::BusyBreakdowns,
        Feature::Regions,
        Feature::RegionLines,
        Feature::RegionClasses,
        Feature::GeneralArrivals,
        Feature::GeneralServices,
        Feature::Ties,
        Feature::Pausing,
        Feature::OrderByService,
        Feature::Weights,
        Feature::ServiceByLoad,
        Feature::CorrelatedArrivals,
        Feature::HeavyTails,
    ]);

const OTHER_KIND: &str = "it serves only a loss, a drop rate, the tail of a number of jobs, of a wait or of a \
                          response, and a chain's rewards";

/// A measure that is zero unless something happens, and that is not known to be zero.
#[derive(Debug, Clone)]
pub struct EventProbability {
    /// The measure's value if its event happened all the time.
    pub largest: f64,
    /// How splitting would estimate the measure, or why it does not apply.
    pub approach: Result<Approach, String>,
}

impl EventProbability {
    /// The measure's upper limit if its event was not seen in `chances` independent trials.
    pub fn bound_if_unseen(&self, chances: f64, confidence: f64) -> f64 {
        self.largest * EventProbability::chance_if_unseen(chances, confidence)
    }

    /// The upper limit on the probability of an event that was not seen in `chances` independent trials.
    pub fn chance_if_unseen(chances: f64, confidence: f64) -> f64 {
        (-libm::log(1.0 - confidence) / chances).min(1.0)
    }
}

/// What is known of splitting towards a rare event before it is tried.
#[derive(Debug, Clone)]
pub struct Approach {
    /// How many importance functions there are to try.
    pub functions: usize,
    /// What the importance functions measure, in words.
    pub follows: String,
    /// The rarest single draw of the model, which splitting cannot make more likely.
    pub rarest_input: Option<RarestInput>,
}

impl Model {
    /// For each of `names`, what is known of it if it is an event's probability. A replication may hold `most_jobs`.
    /// `obstacle` is a reason outside the model why no paths can be split.
    pub fn event_probabilities(
        &self,
        names: &[MeasureName],
        most_jobs: u64,
        obstacle: Option<&str>,
    ) -> Vec<Option<EventProbability>> {
        let events = names
            .iter()
            .map(|name| name.event().unwrap_or(name).clone());
        let found = self.probabilities_of(&Vec::from_iter(events), most_jobs, obstacle);
        let of_name = |(name, found): (&MeasureName, _)| match name.is_ever() {
            true => Some(of_another_kind()),
            false => found,
        };
        names.iter().zip(found).map(of_name).collect()
    }

    fn probabilities_of(
        &self,
        names: &[MeasureName],
        most_jobs: u64,
        obstacle: Option<&str>,
    ) -> Vec<Option<EventProbability>> {
        match self {
            Model::Network(network) if network.is_random() => {
                of_network(network, names, most_jobs, obstacle)
            }
            Model::Ctmc(chain) => of_chain(chain, names, obstacle),
            Model::Queue(queue) if queue.arrival.is_random() || queue.service.is_random() => {
                of_queue(queue, names, most_jobs, obstacle)
            }
            Model::Command(_) => of_tails(names),
            Model::Process(_) => names.iter().map(of_a_process_model).collect(),
            _ => vec![None; names.len()],
        }
    }
}

/// A queue is split as a network of one station.
fn of_queue(
    queue: &Queue,
    names: &[MeasureName],
    most_jobs: u64,
    obstacle: Option<&str>,
) -> Vec<Option<EventProbability>> {
    let of_tail = |name: &MeasureName| {
        let network = queue.as_empty_network().ok()?;
        of_network(&network, &[name.at_station("queue")], most_jobs, obstacle).pop()?
    };
    let probability = |name: &MeasureName| match name.statistic() {
        Statistic::Tail(_) => of_tail(name),
        _ => None,
    };
    names.iter().map(probability).collect()
}

fn of_tails(names: &[MeasureName]) -> Vec<Option<EventProbability>> {
    let probability =
        |name: &MeasureName| matches!(name.statistic(), Statistic::Tail(_)).then(of_another_kind);
    names.iter().map(probability).collect()
}

fn of_a_process_model(name: &MeasureName) -> Option<EventProbability> {
    let is_a_share = name.kind() == MeasureKind::Abandonment && !name.place().is_empty();
    (is_a_share || matches!(name.statistic(), Statistic::Tail(_))).then(|| EventProbability {
        largest: 1.0,
        approach: Err("it does not serve process models".into()),
    })
}

fn of_another_kind() -> EventProbability {
    EventProbability {
        largest: 1.0,
        approach: Err(OTHER_KIND.into()),
    }
}

fn of_chain(
    chain: &Ctmc,
    names: &[MeasureName],
    obstacle: Option<&str>,
) -> Vec<Option<EventProbability>> {
    let rewards = chain.measures();
    let rewards: HashMap<&str, &Reward> = rewards
        .iter()
        .map(|reward| (reward.name.as_str(), reward))
        .collect();
    let approach = || Approach {
        functions: 1,
        follows: "the chance of reaching it soon".into(),
        rarest_input: None,
    };
    let probability = |name: &MeasureName| {
        let values = || rewards[name.as_str()].values.iter().map(|entry| entry.1);
        let largest = values().fold(0.0, f64::max);
        (largest > 0.0 && values().all(|value| value >= 0.0)).then(|| EventProbability {
            largest,
            approach: obstacle.map_or_else(|| Ok(approach()), |reason| Err(reason.into())),
        })
    };
    names.iter().map(probability).collect()
}

fn may_be_an_event_probability(name: &MeasureName) -> bool {
    use MeasureKind::{Abandonment, Balking, Down, DropRate, Loss};
    matches!(name.statistic(), Statistic::Tail(_) | Statistic::Within(_))
        || matches!(name.kind(), Loss | DropRate | Abandonment | Balking | Down)
}

fn of_network(
    network: &Network,
    names: &[MeasureName],
    most_jobs: u64,
    obstacle: Option<&str>,
) -> Vec<Option<EventProbability>> {
    if !names.iter().any(may_be_an_event_probability) {
        return vec![None; names.len()];
    }
    let offered = network.measures();
    let offered: HashMap<&str, &NetworkMeasure> = offered
        .iter()
        .map(|measure| (measure.name.as_str(), measure))
        .collect();
    let obstacle = obstacle.map(String::from).or_else(|| obstacle_in(network));
    let rarest_input = obstacle.is_none().then(|| network.rarest_input()).flatten();
    let most_jobs = most_jobs.min(MOST_JOBS_IN_RARE_SET);
    let approach = |rare_sets: &[RareSet]| match &obstacle {
        Some(reason) => Err(reason.clone()),
        None if rare_sets.iter().any(|rare_set| rare_set.size > most_jobs) => {
            Err(format!("it would take more than {most_jobs} jobs"))
        }
        None => Ok(approach_to(network, rare_sets, rarest_input.clone())),
    };
    let probability = |name: &MeasureName| {
        let measure = may_be_an_event_probability(name).then(|| offered[name.base()])?;
        if network.time_tail(measure, name).is_some() {
            return Some(EventProbability {
                largest: 1.0,
                approach: match &obstacle {
                    Some(reason) => Err(reason.clone()),
                    None => approach_to_a_long_time(network, rarest_input.clone()),
                },
            });
        }
        let Some(rare_sets) = network.rare_sets(measure, name) else {
            return can_happen(network, name.kind()).then(of_another_kind);
        };
        let largest = match name.kind() {
            MeasureKind::DropRate => network.cells.iter().map(|cell| cell.arrival_rate()).sum(),
            _ => 1.0,
        };
        (!rare_sets.is_empty()).then(|| EventProbability {
            largest,
            approach: approach(&rare_sets),
        })
    };
    names.iter().map(probability).collect()
}

fn can_happen(network: &Network, kind: MeasureKind) -> bool {
    let mut cells = network.cells.iter();
    match kind {
        MeasureKind::Abandonment => cells.any(|cell| cell.patience.is_some()),
        MeasureKind::Balking => cells.any(|cell| !cell.balking.is_empty()),
        MeasureKind::Down => network
            .stations
            .iter()
            .any(|station| station.breakdown.is_some()),
        _ => true,
    }
}

fn obstacle_in(network: &Network) -> Option<String> {
    if let Some(feature) = network.features().without(ACCEPTS).iter().next() {
        Some(match feature {
            Feature::Period => "the model has a period".into(),
            Feature::CorrelatedTimes => {
                "a time other than a gap between arrivals is map or mmpp".into()
            }
            other => format!("the model has {}", other.name()),
        })
    } else if network
        .stations
        .iter()
        .map(|station| station.copies)
        .sum::<u32>()
        > MOST_STATIONS
    {
        Some(format!(
            "the network has more than {MOST_STATIONS} stations and copies"
        ))
    } else {
        None
    }
}

fn approach_to_a_long_time(
    network: &Network,
    rarest_input: Option<RarestInput>,
) -> Result<Approach, String> {
    if let Some(obstacle) = network.obstacle_to_time_tails() {
        return Err(format!(
            "for the tail of a time it does not handle {obstacle}"
        ));
    }
    Ok(Approach {
        functions: match network.stations.len() {
            1 => 1,
            _ => UPSTREAM_WEIGHTS.len(),
        },
        follows: "the jobs' times so far and the work ahead of them".into(),
        rarest_input,
    })
}

fn approach_to(
    network: &Network,
    rare_sets: &[RareSet],
    rarest_input: Option<RarestInput>,
) -> Approach {
    let mut stations: Vec<usize> = rare_sets
        .iter()
        .flat_map(|rare_set| &rare_set.cells)
        .map(|&cell| network.cells[cell].station)
        .collect();
    stations.sort_unstable();
    stations.dedup();
    let names: Vec<&str> = stations
        .iter()
        .map(|&station| network.stations[station].name.as_str())
        .collect();
    let has_others = rare_sets
        .iter()
        .any(|rare_set| rare_set.cells.len() < network.cells.len());
    Approach {
        functions: if has_others {
            UPSTREAM_WEIGHTS.len()
        } else {
            1
        },
        follows: format!(
            "the jobs at {}{}",
            listed(&names),
            if has_others {
                " and those that lead to more"
            } else {
                ""
            }
        ),
        rarest_input,
    }
}
