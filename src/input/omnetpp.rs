//! OMNeT++ vector files. A vector whose interpolation mode is sample-hold is averaged over time.

use std::collections::HashMap;

use super::data::Collection;
use super::lines::{Lines, decoded};
use crate::error::{Result, bad_input, require};
use crate::text::suggestion;

struct Vector {
    recording: usize,
    track: usize,
    /// Among the fields after the vector's number.
    time_field: Option<usize>,
    value_field: usize,
    sample_hold: bool,
}

pub fn is_vector_file(first_lines: &[String]) -> bool {
    let starts = |word: &str| first_lines.iter().any(|line| line.starts_with(word));
    starts("version ") && starts("run ")
}

/// Words, of which some may be in quotes.
fn words(line: &str) -> Vec<String> {
    let split = |(index, part): (usize, &str)| {
        if index % 2 == 1 {
            vec![part.to_owned()]
        } else {
            part.split_whitespace().map(String::from).collect()
        }
    };
    line.replace("\\\"", "'")
        .split('"')
        .enumerate()
        .flat_map(split)
        .collect()
}

pub fn read(mut lines: Lines, collection: &mut Collection) -> Result<()> {
    let mut vectors = HashMap::<u64, Option<Vector>>::new();
    let mut names = Vec::new();
    let mut declared = None;
    let mut end = 0.0f64;
    let mut limit = None;
    while let Some(line) = lines.next()? {
        if !line.first().is_some_and(u8::is_ascii_digit) {
            let words = words(&decoded(line));
            match &words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
                ["vector", id, module, name, rest @ ..] => {
                    let full = format!("{module}.{}", name.trim_end_matches(":vector"));
                    let fields = rest.first().unwrap_or(&"TV");
                    let aliases = [
                        full.as_str(),
                        id,
                        name,
                        name.trim_end_matches(":vector"),
                        &format!("{module}.{name}"),
                    ];
                    let wanted = collection.selection.columns.is_empty()
                        || collection
                            .selection
                            .columns
                            .iter()
                            .any(|column| aliases.contains(&column.as_str()));
                    let value_field = fields.find('V').ok_or_else(|| {
                        bad_input!("line {}: the vector has no values", lines.number)
                    })?;
                    let vector = wanted.then(|| collection.new_track(&full)).transpose()?;
                    declared = id.parse().ok();
                    vectors.extend(declared.map(|id| {
                        (
                            id,
                            vector.map(|(recording, track)| Vector {
                                recording,
                                track,
                                time_field: fields.find('T'),
                                value_field,
                                sample_hold: false,
                            }),
                        )
                    }));
                    names.push(full);
                }
                ["attr", "interpolationmode", "sample-hold"] => declared
                    .and_then(|id| vectors.get_mut(&id)?.as_mut())
                    .into_iter()
                    .for_each(|vector| vector.sample_hold = true),
                ["run", ..] => finish_run(
                    &mut vectors,
                    std::mem::take(&mut end),
                    limit.take(),
                    collection,
                ),
                // The first entry is the one in force.
                ["config" | "attr", "sim-time-limit", time] => limit = limit.or(seconds(time)),
                _ => {}
            }
            continue;
        }
        let mut fields = line
            .split(u8::is_ascii_whitespace)
            .filter(|field| !field.is_empty())
            .map(|field| {
                fast_float2::parse::<f64, _>(field)
                    .ok()
                    .filter(|value| value.is_finite())
            });
        let [id, rest @ ..] = [(); 4].map(|()| fields.next().flatten());
        let vector = id.and_then(|id| vectors.get(&(id as u64))).ok_or_else(|| {
            bad_input!(
                "line {}, column 1: no such vector was declared",
                lines.number
            )
        })?;
        let Some(vector) = vector else {
            end = end.max(rest[usize::from(rest[2].is_some())].unwrap_or(0.0));
            continue;
        };
        let field = |place: usize| {
            rest.get(place).copied().flatten().ok_or_else(|| {
                bad_input!(
                    "line {}, column {}: this is not a number",
                    lines.number,
                    place + 2
                )
            })
        };
        let time = vector.time_field.map(field).transpose()?;
        let value = field(vector.value_field)?;
        let recording = &mut collection.recordings[vector.recording];
        end = end.max(time.unwrap_or(0.0));
        match time.filter(|_| vector.sample_hold) {
            Some(time) => recording
                .hold(vector.track, time, value)
                .map_err(|error| error.at(format_args!("line {}", lines.number)))?,
            None => recording.push(vector.track, value, 1.0),
        }
    }
    finish_run(&mut vectors, end, limit, collection);
    let wanted = collection
        .selection
        .columns
        .first()
        .map_or("", String::as_str);
    require!(
        !collection.recordings.is_empty(),
        "there is no vector {wanted:?}; {}",
        suggestion(wanted, &names)
    );
    Ok(())
}

fn seconds(time: &str) -> Option<f64> {
    let (number, unit) = time.split_at(time.rfind(|c: char| c.is_ascii_digit())? + 1);
    let units = [
        ("us", 1e-6),
        ("ms", 1e-3),
        ("s", 1.0),
        ("min", 60.0),
        ("h", 3600.0),
        ("d", 86_400.0),
    ];
    Some(number.parse::<f64>().ok()? * units.iter().find(|known| known.0 == unit.trim())?.1)
}

/// The file does not say when the run ended. A held value lasts until the time limit if the last event
/// came within 1% of that, and otherwise until the last event.
fn finish_run(
    vectors: &mut HashMap<u64, Option<Vector>>,
    last_event: f64,
    limit: Option<f64>,
    collection: &mut Collection,
) {
    let end = limit
        .filter(|limit| (0.99 * limit..=*limit).contains(&last_event))
        .unwrap_or(last_event);
    vectors
        .drain()
        .filter_map(|(_, vector)| vector)
        .for_each(|vector| collection.recordings[vector.recording].hold_until(vector.track, end));
}
