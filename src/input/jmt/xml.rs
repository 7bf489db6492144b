//! Helpers for reading the nested parameters in the XML of Java Modelling Tools (JMT).

use roxmltree::Node;

use crate::error::{Result, bad_input};

pub fn children<'a, 'i>(
    node: Node<'a, 'i>,
    tag: &'a str,
) -> impl Iterator<Item = Node<'a, 'i>> + Clone {
    node.children().filter(move |child| child.has_tag_name(tag))
}

pub fn attribute<'a>(node: Node<'a, '_>, name: &str) -> &'a str {
    node.attribute(name).unwrap_or_default()
}

/// The last part of a dotted name.
pub fn short(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or_default()
}

/// The Java class of a parameter, without its package.
pub fn java_class<'a>(node: Node<'a, '_>) -> &'a str {
    short(attribute(node, "classPath"))
}

pub fn parts<'a, 'i>(node: Node<'a, 'i>) -> impl Iterator<Item = Node<'a, 'i>> + Clone {
    children(node, "subParameter")
}

/// The first `N` parts. JMT passes them by their order, whatever they are called.
pub fn first_parts<'a, 'i, const N: usize>(node: Node<'a, 'i>) -> Result<[Node<'a, 'i>; N]> {
    let found: Vec<Node> = parts(node).take(N).collect();
    found
        .try_into()
        .map_err(|_| bad_input!("its {} is malformed", java_class(node)))
}

/// Where `wanted` stands among `names`. Some writers keep the spaces around a name, and others do not.
pub fn place_of<'n>(
    mut names: impl Iterator<Item = &'n str> + Clone,
    wanted: &str,
) -> Option<usize> {
    let exactly = names.clone().position(|name| name == wanted);
    exactly.or_else(|| names.position(|name| name.trim() == wanted.trim()))
}

/// The entry of `array` for a job class. Each entry follows the name of its class, or else they are in class order.
pub fn for_class<'a, 'i>(
    array: Node<'a, 'i>,
    (index, name): (usize, &str),
) -> Option<Node<'a, 'i>> {
    let mut names = children(array, "refClass");
    if names.clone().next().is_none() {
        return parts(array).nth(index);
    }
    let place = place_of(
        names
            .clone()
            .map(|element| element.text().unwrap_or_default()),
        name,
    )?;
    names.nth(place)?.next_sibling_element()
}

pub fn value<'a>(node: Node<'a, '_>) -> &'a str {
    let value = children(node, "value").next();
    value.and_then(|value| value.text()).unwrap_or_default()
}

pub fn is_true(flag: Node) -> bool {
    value(flag).trim() == "true"
}

pub fn number(node: Node) -> Result<f64> {
    let parsed = value(node)
        .trim()
        .parse()
        .ok()
        .filter(|number: &f64| !number.is_nan());
    parsed.ok_or_else(|| {
        bad_input!(
            "{} is {:?}, which is not a number",
            attribute(node, "name"),
            value(node)
        )
    })
}

/// A whole number, or `None` for JMT's −1, which is no limit.
pub fn limit(number: f64) -> Option<u32> {
    (number >= 0.0).then_some(number as u32)
}

/// An array of entries that each have a name and a probability.
pub fn chances<'a>(array: Node<'a, '_>) -> Result<Vec<(&'a str, f64)>> {
    let entry = |entry| {
        let [name, chance] = first_parts(entry)?;
        Ok((value(name), number(chance)?))
    };
    parts(array).map(entry).collect()
}
