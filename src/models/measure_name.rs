//! The name of a measure, such as `desk.wait.p95`, taken apart once.
//!
//! That name has the place `desk`, the kind `wait` and the statistic `.p95`. Its base is `desk.wait`.

use std::fmt;
use std::ops::Deref;

/// The end of a name that asks whether something happens at all within a horizon.
pub const EVER: &str = ".ever";

/// What is asked of the values of a measure: their mean, a quantile or a probability.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Statistic {
    Mean,
    /// The suffix `.p95`, as a probability.
    Quantile(f64),
    /// The suffix `.gt10`: the fraction of values above a threshold.
    Tail(f64),
    /// A service level, `within20` in the place of `wait`: the fraction of all arrivals whose service begins so soon.
    Within(f64),
    /// The suffix `.ever`: the chance that [an event](MeasureName::event) happens at least once within a horizon.
    Ever,
}

impl Statistic {
    /// The name of this statistic of the measure `base`.
    pub fn name(self, base: &str) -> String {
        match self {
            Statistic::Mean => base.to_owned(),
            Statistic::Quantile(probability) => {
                format!("{base}.p{}", crate::text::percent(probability))
            }
            Statistic::Tail(threshold) => format!("{base}.gt{threshold}"),
            Statistic::Within(limit) => {
                format!("{}within{limit}", base.strip_suffix("wait").unwrap_or(base))
            }
            Statistic::Ever => format!("{base}{EVER}"),
        }
    }
}

/// The last part of a base name, for the measures of queues and networks that some code treats specially.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MeasureKind {
    Wait,
    Response,
    ServedResponse,
    JoinTime,
    Overtime,
    Number,
    Waiting,
    Loss,
    DropRate,
    Abandonment,
    Balking,
    Down,
    Power,
    Other,
}

impl MeasureKind {
    fn named(word: &str) -> MeasureKind {
        match word {
            "wait" => Self::Wait,
            "response" => Self::Response,
            "served_response" => Self::ServedResponse,
            "join_time" => Self::JoinTime,
            "overtime" => Self::Overtime,
            "number" => Self::Number,
            "waiting" => Self::Waiting,
            "loss" => Self::Loss,
            "drop_rate" => Self::DropRate,
            "abandonment" => Self::Abandonment,
            "balking" => Self::Balking,
            "down" => Self::Down,
            "power" => Self::Power,
            _ => Self::Other,
        }
    }

    /// Whether this kind of measure is a time that each job has.
    pub fn is_time(self) -> bool {
        matches!(
            self,
            Self::Wait | Self::Response | Self::ServedResponse | Self::JoinTime | Self::Overtime
        )
    }

    /// Whether this kind of measure is a number of jobs.
    pub fn is_length(self) -> bool {
        matches!(self, Self::Number | Self::Waiting)
    }

    /// Whether this kind of measure counts the jobs that find no room.
    pub fn counts_drops(self) -> bool {
        matches!(self, Self::Loss | Self::DropRate)
    }
}

/// A measure's name with its parts. It dereferences to the whole name as it was written.
///
/// How a name is read depends on the kind of model, so most code gets one from `Model::measure_name`.
#[derive(Debug, Clone, PartialEq)]
pub struct MeasureName {
    text: String,
    base: String,
    /// Where the last part of `base` begins.
    last_part: usize,
    kind: MeasureKind,
    statistic: Statistic,
    event: Option<Box<MeasureName>>,
}

impl MeasureName {
    fn new(text: &str, base: &str, statistic: Statistic) -> MeasureName {
        let last_part = base.rfind('.').map_or(0, |dot| dot + 1);
        MeasureName {
            text: text.into(),
            base: base.into(),
            last_part,
            kind: MeasureKind::named(&base[last_part..]),
            statistic,
            event: None,
        }
    }

    /// The chance that `event` is above zero at some time within a horizon. It has the event's base, and no kind.
    pub fn ever(text: &str, event: MeasureName) -> MeasureName {
        let name = MeasureName::new(text, &event.base, Statistic::Ever);
        MeasureName {
            kind: MeasureKind::Other,
            event: Some(Box::new(event)),
            ..name
        }
    }

    /// The mean of a measure that its author named, whatever the name looks like.
    pub fn of_mean(text: &str) -> MeasureName {
        MeasureName::new(text, text, Statistic::Mean)
    }

    /// Reads a name of any base, with or without the suffix of a quantile or a tail.
    pub fn with_any_base(text: &str) -> MeasureName {
        match (number_after(text, ".p"), number_after(text, ".gt")) {
            (Some((base, percent)), _) if 0.0 < percent && percent < 100.0 => {
                MeasureName::new(text, base, Statistic::Quantile(percent / 100.0))
            }
            (_, Some((base, threshold))) => {
                MeasureName::new(text, base, Statistic::Tail(threshold))
            }
            _ => MeasureName::of_mean(text),
        }
    }

    /// Reads a name of a queue or a network. Only their times and numbers of jobs have quantiles and tails.
    pub fn of_jobs(text: &str) -> MeasureName {
        let name = MeasureName::with_any_base(text);
        if name.kind.is_time() || name.kind.is_length() {
            return name;
        }
        match number_after(text, "within") {
            Some((place, limit)) if place.is_empty() || place.ends_with('.') => {
                MeasureName::new(text, &format!("{place}wait"), Statistic::Within(limit))
            }
            _ => MeasureName::of_mean(text),
        }
    }

    /// The same measure of a single queue, once that queue is the station `station` of a network.
    pub fn at_station(&self, station: &str) -> MeasureName {
        let [text, base] = [&self.text, &self.base].map(|name| format!("{station}.{name}"));
        match self.event() {
            Some(event) => MeasureName::ever(&text, event.at_station(station)),
            None => MeasureName::new(&text, &base, self.statistic),
        }
    }

    /// The measure whose values the statistic is taken of: `desk.wait` for `desk.wait.p95` and `desk.within20`.
    pub fn base(&self) -> &str {
        &self.base
    }

    /// The station, region or `system`, with any class, as in `desk.urgent`. It is empty for a single queue.
    pub fn place(&self) -> &str {
        &self.base[..self.last_part.saturating_sub(1)]
    }

    /// Whether the place is the whole network, or one class in it.
    pub fn is_of_the_system(&self) -> bool {
        self.place().split('.').next() == Some("system")
    }

    /// The last part of the base, such as `wait` or `utilization`.
    pub fn last_part(&self) -> &str {
        &self.base[self.last_part..]
    }

    pub fn kind(&self) -> MeasureKind {
        self.kind
    }

    pub fn statistic(&self) -> Statistic {
        self.statistic
    }

    /// Whether the name ends in `.ever`, so that each replication gives 0 or 1.
    pub fn is_ever(&self) -> bool {
        self.statistic == Statistic::Ever
    }

    /// The measure that `.ever` asks about: `desk.number.gt20` for `desk.number.gt20.ever`.
    pub fn event(&self) -> Option<&MeasureName> {
        self.event.as_deref()
    }

    /// Whether the name asks for the mean of a time that each job has.
    pub fn is_mean_time(&self) -> bool {
        self.kind.is_time() && self.statistic == Statistic::Mean
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }
}

/// What comes before the last `mark` in `name`, and the unsigned decimal number that ends the name after it.
fn number_after<'a>(name: &'a str, mark: &str) -> Option<(&'a str, f64)> {
    let (before, number) = name.rsplit_once(mark)?;
    let is_decimal = |byte: u8| byte.is_ascii_digit() || byte == b'.';
    if !number.bytes().all(is_decimal) {
        return None;
    }
    Some((before, number.parse().ok()?))
}

impl Deref for MeasureName {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl AsRef<str> for MeasureName {
    fn as_ref(&self) -> &str {
        &self.text
    }
}

impl fmt::Display for MeasureName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_split_and_join() {
        for (text, base) in [
            ("wait.p95", "wait"),
            ("a.p1.response.p99.9", "a.p1.response"),
            ("wait.gt0.5", "wait"),
            ("x.number.p5", "x.number"),
            ("x.loss.p5", "x.loss.p5"),
            ("x.a.within0.5", "x.a.wait"),
            ("within20", "wait"),
            ("xwithin2", "xwithin2"),
        ] {
            let name = MeasureName::of_jobs(text);
            assert_eq!(name.base(), base);
            assert_eq!(name.statistic().name(base), text);
        }
    }

    #[test]
    fn a_name_has_a_place_a_kind_and_a_statistic() {
        let name = MeasureName::of_jobs("system.urgent.response.gt4");
        assert_eq!(name.place(), "system.urgent");
        assert_eq!(name.kind(), MeasureKind::Response);
        assert_eq!(name.statistic(), Statistic::Tail(4.0));
        assert!(name.is_of_the_system());
        assert!(!MeasureName::of_jobs("systems.wait").is_of_the_system());

        let of_a_queue = MeasureName::of_jobs("within20");
        assert_eq!(of_a_queue.place(), "");
        assert_eq!(
            of_a_queue.at_station("queue"),
            MeasureName::of_jobs("queue.within20")
        );
    }
}
