//! What a column's name suggests that it holds.

/// Beginnings of the words that name the time of an event.
const EVENT_STEMS: [&str; 19] = [
    "arriv",
    "start",
    "begin",
    "began",
    "finish",
    "depart",
    "leave",
    "exit",
    "enter",
    "created",
    "opened",
    "closed",
    "queued",
    "answered",
    "submit",
    "timestamp",
    "datetime",
    "epoch",
    "clock",
];
/// Whole words that name the time of an event.
const EVENT_WORDS: [&str; 10] = [
    "end", "ended", "endtime", "at", "ts", "date", "stamp", "simtime", "step", "when",
];
/// Words that name the time of an event only when they stand alone: "wait time" is a duration.
const LONE_EVENT_WORDS: [&str; 3] = ["time", "t", "day"];
/// Beginnings of the words that name a length of time that cannot be negative.
const DURATION_STEMS: [&str; 14] = [
    "wait", "latenc", "duration", "elapsed", "service", "sojourn", "response", "talk", "hold",
    "stay", "handl", "inter", "gap", "between",
];
/// Words for a date or a number that says nothing of when its row happened.
const UNRELATED_WORDS: [&str; 13] = [
    "since",
    "signup",
    "joined",
    "birth",
    "birthdate",
    "dob",
    "born",
    "due",
    "expiry",
    "rate",
    "count",
    "length",
    "size",
];

/// Beginnings of the words that name a time that was planned, which an event can come before.
const PLAN_STEMS: [&str; 7] = [
    "sched", "due", "plan", "promis", "expect", "target", "deadline",
];
/// Words that end in "id" and may name the time of an event.
const WORDS_IN_ID: [&str; 5] = ["paid", "laid", "bid", "void", "valid"];

/// The words of a name in lower case, without its unit.
fn words(name: &str) -> Vec<String> {
    all_words(super::shape::without_unit(name))
}

/// The words of a text in lower case. Capitals start words too, as in startTime.
pub fn all_words(text: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut follows_lower_case = false;
    for letter in text.chars() {
        if letter.is_uppercase() && follows_lower_case {
            spaced.push(' ');
        }
        follows_lower_case = letter.is_lowercase();
        spaced.extend(letter.to_lowercase());
    }
    let parts = spaced.split(|c: char| !c.is_alphabetic());
    parts
        .filter(|word| !word.is_empty())
        .map(String::from)
        .collect()
}

fn has_stem(words: &[String], stems: &[&str]) -> bool {
    words
        .iter()
        .any(|word| stems.iter().any(|stem| word.starts_with(stem)))
}

fn has_word(words: &[String], known: &[&str]) -> bool {
    words.iter().any(|word| known.contains(&word.as_str()))
}

pub fn is_unrelated_to_order(name: &str) -> bool {
    has_word(&words(name), &UNRELATED_WORDS)
}

pub fn is_of_a_planned_time(name: &str) -> bool {
    has_stem(&words(name), &PLAN_STEMS)
}

/// Whether a name is that of an identifier, such as call_id, userId or userid.
pub fn is_of_an_id(name: &str) -> bool {
    let last = words(name).pop().unwrap_or_default();
    last.ends_with("id") && !WORDS_IN_ID.contains(&last.as_str())
}

/// Whether a name is that of an event's time, such as arrival_time, service_start or timeStamp, but not inter_arrival.
pub fn is_of_an_event(name: &str) -> bool {
    let words = words(name);
    let names_an_event = has_stem(&words, &EVENT_STEMS)
        || has_word(&words, &EVENT_WORDS)
        || words.len() == 1 && has_word(&words, &LONE_EVENT_WORDS);
    names_an_event
        && !has_stem(&words, &["inter", "gap", "between", "delay", "to"])
        && !is_unrelated_to_order(name)
}

/// Whether a name is that of a duration, such as wait, talk_time or serviceDuration, but not service_start.
pub fn is_of_a_duration(name: &str) -> bool {
    has_stem(&words(name), &DURATION_STEMS) && !is_of_an_event(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_tell_events_from_durations() {
        for name in [
            "arrival_time",
            "timeStamp",
            "service_start_date",
            "Time (s)",
            "created_at",
        ] {
            assert!(is_of_an_event(name) && !is_of_a_duration(name), "{name}");
        }
        for name in [
            "wait time",
            "serviceTime",
            "inter_arrival",
            "interarrival (s)",
        ] {
            assert!(is_of_a_duration(name) && !is_of_an_event(name), "{name}");
        }
        for name in ["arrival_rate", "date_of_birth", "ticket", "end_to_end"] {
            assert!(!is_of_a_duration(name) && !is_of_an_event(name), "{name}");
        }
    }
}
