//! Finds the settings of a Java Modelling Tools (JMT) node that the import does not read, and that are not known to be
//! harmless. They are reasons to refuse the model.

use roxmltree::Node as Xml;

use super::notes::unsupported;
use super::xml::{attribute, children, java_class, value};

/// The names of the parameters that are read, or that matter only along with one that is.
const READ: [&str; 16] = [
    "size",
    "drop",
    "dropStrategies",
    "maxJobs",
    "maxRunning",
    "serverPreemptive",
    "serviceWeights",
    "PSPriorityUsed",
    "matrix",
    "jobsPerLink",
    "block",
    "isSimplifiedFork",
    "schedulingPolicy",
    "serversPerServerType",
    "serverNames",
    "serverCompatibilities",
];
/// More such parameters, known by their Java class.
const READ_CLASSES: [&str; 9] = [
    "FCFSstrategy",
    "LCFSstrategy",
    "QueuePutStrategy",
    "PSStrategy",
    "RoutingStrategy",
    "ForkStrategy",
    "JoinStrategy",
    "Impatience",
    "PreemptiveStrategy",
];

/// Whether `parameter` gives the service or interarrival times. Other times have the same Java class.
pub fn is_the_service(parameter: Xml) -> bool {
    let name = attribute(parameter, "name").to_lowercase();
    let is_another = ["retrial", "switchover", "delayoff", "setup", "vacation"]
        .iter()
        .any(|word| name.contains(word));
    java_class(parameter) == "ServiceStrategy" && !is_another
}

pub fn is_the_retrial(parameter: Xml) -> bool {
    attribute(parameter, "name")
        .to_lowercase()
        .contains("retrial")
}

pub fn problems(section: Xml) -> Vec<String> {
    let named = |name: &'static str| {
        section
            .descendants()
            .filter(move |element| attribute(*element, "name") == name)
    };
    let mut features = Vec::new();
    if named("serverTypesNames").count() > 1
        || named("compatibilities").any(|element| value(element).trim() != "true")
    {
        features.push("a station with server types".to_owned());
    }
    if named("serverParallelism").any(|element| value(element).trim() != "1") {
        features.push("a job that needs several servers (classParallelism)".to_owned());
    }
    for parameter in children(section, "parameter").filter(|element| !is_read(*element)) {
        if let Some(setting) = parameter.descendants().find(|element| has_effect(*element)) {
            let choice =
                Some(java_class(setting)).filter(|class| class.to_lowercase().contains("strategy"));
            let choice = choice
                .map(|class| format!(" ({class})"))
                .unwrap_or_default();
            features.push(format!(
                "this setting of {}{choice}",
                attribute(parameter, "name")
            ));
        }
    }
    features
        .into_iter()
        .map(|feature| unsupported(feature).to_string())
        .collect()
}

fn is_read(parameter: Xml) -> bool {
    READ.contains(&attribute(parameter, "name"))
        || READ_CLASSES.contains(&java_class(parameter))
        || is_the_service(parameter)
        || is_the_retrial(parameter)
}

/// Whether a part of a parameter says anything but that its feature is off.
fn has_effect(part: Xml) -> bool {
    let is_a_list = attribute(part, "array") == "true" || java_class(part) == "HashMap";
    if !part.has_attribute("classPath") || is_a_list {
        return false;
    }
    match (attribute(part, "name"), value(part).trim()) {
        // `problems` checks these separately.
        (
            "serverParallelism"
            | "serverTypesNames"
            | "serverTypesNumOfServers"
            | "compatibilities"
            | "schedulingPolicy",
            _,
        ) => false,
        ("numberOfVisits", visits) => visits != "1",
        (_, "null" | "false") => false,
        _ => !matches!(
            java_class(part),
            "NoVacationStrategy" | "ZeroServiceTimeStrategy" | "DisabledServiceTimeStrategy"
        ),
    }
}
