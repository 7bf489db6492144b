//! Sets a node's queue discipline from the policies that Java Modelling Tools (JMT) gives each class there.
//!
//! A `Treatment` holds the settings of one class at one node.

use super::laws;
use super::model::{Class, Kind, Node, Treatment};
use super::notes::unsupported;
use crate::error::Result;

/// A setting that JMT gives by class. It must be the same for all `visitors`, the classes that come to `node`.
pub fn common(
    node: &Node,
    visitors: &[usize],
    what: &str,
    read: fn(&Treatment) -> &String,
) -> Result<String> {
    let mut settings = visitors.iter().map(|&class| read(&node.by_class[class]));
    let first = settings.next().unwrap_or(read(&node.by_class[0]));
    match settings.all(|setting| setting == first) {
        true => Ok(first.clone()),
        false => Err(unsupported(format_args!("a {what} that differs by class"))),
    }
}

/// The name of a policy without its ending, and whether priorities come first.
fn parts(policy: &str) -> (&str, bool) {
    let plain = policy.trim_end_matches("Priority");
    (plain.trim_end_matches("Strategy"), plain != policy)
}

/// Sets the config keys for the discipline of `node`, which the classes `visitors` come to.
pub fn set(node: &mut Node, classes: &[Class], visitors: &[usize]) -> Result<()> {
    let differ = visitors
        .iter()
        .any(|&class| classes[class].priority != classes[visitors[0]].priority);
    if node.kind == Kind::Sharing {
        return set_sharing(node, visitors, differ);
    }
    let policy = common(node, visitors, "queue policy", |treatment| {
        &treatment.policy
    })?;
    let (order, has_priorities) = parts(&policy);
    let ranks = has_priorities && differ;
    // "Tail" and "Head" say where a job joins the line, and `takes_last` that the next one is taken from its tail.
    let discipline = match (order, node.takes_last) {
        ("Tail", false) if has_priorities => "priority",
        ("FCFSPR", false) if has_priorities => "preemptive_priority",
        ("Tail" | "FCFSPR", false) => return Ok(()),
        ("Head", true) if !ranks => return Ok(()),
        ("Head", false) => "lcfs",
        ("Tail", true) if !ranks => "lcfs",
        ("LCFSPR", false) if !ranks => "preemptive_lcfs",
        ("Rand", _) => "random",
        ("SJF", false) => "shortest_first",
        ("LJF", false) => "longest_first",
        ("SEPT" | "LEPT", false) => {
            rank_by_means(
                node,
                classes,
                if order == "SEPT" { 1.0 } else { -1.0 },
                ranks,
            )?;
            "priority"
        }
        _ => return Err(unsupported(format_args!("the queue policy {policy}"))),
    };
    node.set("discipline", discipline);
    if ranks && !discipline.ends_with("priority") {
        node.set("by_priority", true);
    }
    Ok(())
}

/// Expresses shortest (`sign` 1) or longest (-1) expected service first as priorities at this node. With `ranks`, the
/// classes' own priorities come first.
fn rank_by_means(node: &mut Node, classes: &[Class], sign: f64, ranks: bool) -> Result<()> {
    let standing = |(class, treatment): (&Class, &Treatment)| {
        let law = treatment.law.clone().unwrap_or_else(laws::zero);
        Ok((
            -class.priority * i64::from(ranks),
            sign * crate::config::law_of(&law)?.mean(),
        ))
    };
    let standings: Vec<(i64, f64)> = classes
        .iter()
        .zip(&node.by_class)
        .map(standing)
        .collect::<Result<_>>()?;
    for (treatment, standing) in node.by_class.iter_mut().zip(&standings) {
        let ahead = standings.iter().filter(|other| *other < standing).count();
        treatment
            .keys
            .insert("priority".into(), (1 + ahead as i64).into());
    }
    Ok(())
}

fn set_sharing(node: &mut Node, visitors: &[usize], priorities_differ: bool) -> Result<()> {
    let policy = common(node, visitors, "way of sharing", |treatment| {
        &treatment.sharing
    })?;
    let (kind, has_priorities) = parts(&policy);
    if has_priorities && priorities_differ || !matches!(kind, "EPS" | "DPS" | "GPS") {
        return Err(unsupported(format_args!("the way of sharing {policy}")));
    }
    node.set("discipline", "ps");
    if kind == "GPS" {
        node.set("sharing", "by_class");
    }
    for treatment in node.by_class.iter_mut().filter(|_| kind != "EPS") {
        treatment.keys.extend(
            treatment
                .weight
                .map(|weight| ("weight".into(), weight.into())),
        );
    }
    Ok(())
}
