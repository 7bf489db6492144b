//! Refuses every setting of a node that is not known to be harmless.

use roxmltree::Node as Xml;

use super::xml::{attribute, children, java_class, parts, unsupported};
use crate::error::Result;

pub fn check_section(section: Xml) -> Result<()> {
    match attribute(section, "className") {
        "RandomSource" | "JobSink" | "Queue" | "Server" | "PSServer" | "Delay"
        | "ServiceTunnel" | "Router" | "ClassSwitch" | "Fork" | "Join" => {}
        "LogTunnel" => return Ok(()),
        "Storage" | "Enabling" | "Timing" | "Firing" | "Linkage" => {
            return Err(unsupported("a Petri net place or transition"));
        }
        other => return Err(unsupported(format_args!("a node of the kind {other}"))),
    }
    let Some(refused) = children(section, "parameter").find(|parameter| !is_harmless(*parameter))
    else {
        return Ok(());
    };
    let name = attribute(refused, "name");
    let says_something =
        |class: &&str| !matches!(*class, "Integer" | "String" | "EPSStrategy" | "Impatience");
    let choice = parts(refused).map(java_class).find(says_something);
    let choice = choice
        .map(|class| format!(" ({class})"))
        .unwrap_or_default();
    Err(unsupported(format_args!("this setting of {name}{choice}")))
}

fn is_harmless(parameter: Xml) -> bool {
    let values: Vec<&str> = parameter
        .descendants()
        .filter(|inner| inner.has_tag_name("value"))
        .map(|inner| inner.text().unwrap_or_default().trim())
        .collect();
    let all_are = |wanted: &str| values.iter().all(|value| *value == wanted);
    let all_of_class = |class: &str| parts(parameter).all(|part| java_class(part) == class);
    match attribute(parameter, "name") {
        // These are read, and refused there if need be.
        "size" | "dropStrategies" | "QueuePutStrategy" | "maxJobs" | "ServiceStrategy"
        | "ServerStrategy" | "RoutingStrategy" | "matrix" => true,
        // These matter only along with a setting that is refused below.
        "serviceWeights" | "serversPerServerType" | "schedulingPolicy" | "ForkStrategy" => true,
        "numberOfVisits" | "classParallelism" | "jobsPerLink" => all_are("1"),
        "block" | "maxRunning" => all_are("-1"),
        "isSimplifiedFork" | "serverCompatibilities" => all_are("true"),
        "serverNames" => values.len() <= 1,
        "PSStrategy" => all_of_class("EPSStrategy"),
        "JoinStrategy" => all_of_class("NormalJoin") && all_are("-1"),
        _ if java_class(parameter) == "FCFSstrategy" => true,
        // A feature that is switched off for every class.
        _ => {
            let has_details = parts(parameter).flat_map(parts).next().is_some();
            attribute(parameter, "array") == "true" && all_are("null") && !has_details
        }
    }
}
