//! What is asked of a time that each job has, or of a queue's length: its mean, a quantile or a share.

use std::borrow::Cow;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Statistic {
    Mean,
    /// The suffix `.p95`, as a probability.
    Quantile(f64),
    /// The suffix `.gt10`: the share of values above a threshold.
    Tail(f64),
    /// `within20` in the place of `wait`: the share of all arrivals whose service begins so soon.
    Within(f64),
}

/// What comes before `mark` in `name`, and the plain number after it.
fn suffixed<'a>(name: &'a str, mark: &str) -> Option<(&'a str, f64)> {
    let (base, number) = name.rsplit_once(mark)?;
    let plain = number
        .bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'.');
    Some((base, number.parse::<f64>().ok()?)).filter(|_| plain)
}

impl Statistic {
    /// The measure of a queue or a network that `name` is about, and what it asks of that.
    pub fn split(name: &str) -> (Cow<'_, str>, Statistic) {
        let (base, statistic) = Statistic::split_suffix(name);
        if Statistic::applies_to(base) || Statistic::is_length(base) {
            return (base.into(), statistic);
        }
        match suffixed(name, "within") {
            Some((place, limit)) if place.is_empty() || place.ends_with('.') => {
                (format!("{place}wait").into(), Statistic::Within(limit))
            }
            _ => (name.into(), Statistic::Mean),
        }
    }

    /// Takes the suffix of a quantile or a tail off any name.
    pub fn split_suffix(name: &str) -> (&str, Statistic) {
        match (suffixed(name, ".p"), suffixed(name, ".gt")) {
            (Some((base, percent)), _) if 0.0 < percent && percent < 100.0 => {
                (base, Statistic::Quantile(percent / 100.0))
            }
            (_, Some((base, threshold))) => (base, Statistic::Tail(threshold)),
            _ => (name, Statistic::Mean),
        }
    }

    /// Whether a measure of a network is a number of jobs.
    pub fn is_length(measure: &str) -> bool {
        matches!(measure.rsplit('.').next(), Some("number" | "waiting"))
    }

    /// Whether a measure of a queue or a network is a time that each job has.
    pub fn applies_to(measure: &str) -> bool {
        matches!(
            measure.rsplit('.').next(),
            Some("wait" | "response" | "served_response" | "join_time" | "overtime")
        )
    }

    pub fn name(self, base: &str) -> String {
        match self {
            Statistic::Mean => base.to_owned(),
            Statistic::Quantile(probability) => {
                format!("{base}.p{}", (probability * 1e12).round() / 1e10)
            }
            Statistic::Tail(threshold) => format!("{base}.gt{threshold}"),
            Statistic::Within(limit) => {
                format!("{}within{limit}", base.strip_suffix("wait").unwrap_or(base))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_split_and_join() {
        for (name, base) in [
            ("wait.p95", "wait"),
            ("a.p1.response.p99.9", "a.p1.response"),
            ("wait.gt0.5", "wait"),
            ("x.number.p5", "x.number"),
            ("x.loss.p5", "x.loss.p5"),
            ("x.a.within0.5", "x.a.wait"),
            ("within20", "wait"),
            ("xwithin2", "xwithin2"),
        ] {
            let (found, statistic) = Statistic::split(name);
            assert_eq!((&*found, statistic.name(&found).as_str()), (base, name));
        }
    }
}
