//! Shortens the description of what a sweep simulated, which has a line for each point.

use std::collections::HashMap;

use super::compact::short_keys;
use crate::text::counted;

/// `plan` with one line for all the points whose lines differ only in their numbers, which become ranges.
pub fn summary(plan: &str) -> String {
    let of_a_point = |line| str::split_once(line, ": ").filter(|(label, _)| label.contains('='));
    if plan.lines().filter_map(of_a_point).count() < 2 {
        return plan.into();
    }
    let mut groups: Vec<Vec<(&str, &str)>> = Vec::new();
    let mut places = HashMap::new();
    for line in plan.lines() {
        let (label, text) = of_a_point(line).unwrap_or(("", line));
        let is_word = |word| label.is_empty() || number(word).is_none();
        let pattern = Vec::from_iter(text.split(' ').map(|word| is_word(word).then_some(word)));
        let place = *places.entry(pattern).or_insert(groups.len());
        groups.resize(groups.len().max(place + 1), Vec::new());
        groups[place].push((label, text));
    }
    let line = |group: &Vec<(&str, &str)>| match group[..] {
        [("", text), ..] => text.into(),
        [(label, text)] => format!("{}: {text}", short_keys(label)),
        _ => format!(
            "At {}: {}",
            counted(group.len() as u64, "point"),
            with_ranges(group)
        ),
    };
    Vec::from_iter(groups.iter().map(line)).join("\n")
}

fn number(word: &str) -> Option<f64> {
    let is_numeral = word.starts_with(|first: char| first.is_ascii_digit());
    word.replace(',', "")
        .parse()
        .ok()
        .filter(|_| is_numeral && !word.ends_with(','))
}

/// The text that the lines of a `group` share, with the least and the largest of each number.
fn with_ranges(group: &[(&str, &str)]) -> String {
    let lines = Vec::from_iter(group.iter().map(|line| Vec::from_iter(line.1.split(' '))));
    let range = |place: usize| {
        let mut words = Vec::from_iter(lines.iter().map(|words| words[place]));
        words.sort_by(|a, b| {
            number(a)
                .unwrap_or(0.0)
                .total_cmp(&number(b).unwrap_or(0.0))
        });
        match (words[0], words[words.len() - 1]) {
            (least, largest) if least == largest => least.into(),
            (least, largest) => format!("{least} to {largest}"),
        }
    };
    Vec::from_iter((0..lines[0].len()).map(range)).join(" ")
}

#[cfg(test)]
mod tests {
    use super::summary;

    #[test]
    fn points_with_like_plans_share_a_line() {
        let plan = "model.a=1: 32 replications of 900 events\nmodel.a=2: failed\n\
                    model.a=3: 1,024 replications of 80 events\nmodel.a=4: 64 replications of 80 events";
        let expected = "At 3 points: 32 to 1,024 replications of 80 to 900 events\na=2: failed";
        assert_eq!(summary(plan), expected);
        assert_eq!(
            summary("2 runs pooled\na.h5: 2 events"),
            "2 runs pooled\na.h5: 2 events"
        );
    }
}
