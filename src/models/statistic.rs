//! What is asked of a time that each job has: its mean, a quantile or a tail probability.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Statistic {
    Mean,
    /// The suffix `.p95`, as a probability.
    Quantile(f64),
    /// The suffix `.gt10`: the share of values above a threshold.
    Tail(f64),
}

impl Statistic {
    /// The measure that `name` is about, and what it asks of that.
    pub fn split(name: &str) -> (&str, Statistic) {
        let suffixed = |mark: &str| {
            let (base, number) = name.rsplit_once(mark)?;
            let plain = number
                .bytes()
                .all(|byte| byte.is_ascii_digit() || byte == b'.');
            Some((base, number.parse::<f64>().ok()?))
                .filter(|_| plain && Statistic::applies_to(base))
        };
        match (suffixed(".p"), suffixed(".gt")) {
            (Some((base, percent)), _) if 0.0 < percent && percent < 100.0 => {
                (base, Statistic::Quantile(percent / 100.0))
            }
            (_, Some((base, threshold))) => (base, Statistic::Tail(threshold)),
            _ => (name, Statistic::Mean),
        }
    }

    /// Whether a measure of a queue or a network is a time that each job has.
    pub fn applies_to(measure: &str) -> bool {
        matches!(measure.rsplit('.').next(), Some("wait" | "response"))
    }

    pub fn name(self, base: &str) -> String {
        match self {
            Statistic::Mean => base.to_owned(),
            Statistic::Quantile(probability) => {
                format!("{base}.p{}", (probability * 1e12).round() / 1e10)
            }
            Statistic::Tail(threshold) => format!("{base}.gt{threshold}"),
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
            ("x.number.p5", "x.number.p5"),
        ] {
            let (found, statistic) = Statistic::split(name);
            assert_eq!((found, statistic.name(found).as_str()), (base, name));
        }
    }
}
