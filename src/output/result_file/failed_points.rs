//! Writes and reads the HDF5 group that lists the failed points of a sweep. A file with no failed point lacks it.

use hdf5::Group;

use crate::output::h5;
use crate::output::h5_writer::NewGroup;
use crate::results::FailedPoint;

const GROUP: &str = "failed_points";

pub fn write(root: &mut NewGroup, points: &[FailedPoint]) {
    if points.is_empty() {
        return;
    }
    root.group(GROUP, |group| {
        let mut texts = |name: &str, text: fn(&FailedPoint) -> String| {
            group.write_texts(name, &Vec::from_iter(points.iter().map(text)))
        };
        texts("scenarios", |point| point.scenario.clone());
        texts("parameters", |point| {
            serde_json::json!(point.parameters).to_string()
        });
        texts("causes", |point| point.cause.clone());
    });
}

pub fn read(root: &Group) -> hdf5::Result<Vec<FailedPoint>> {
    if !root.link_exists(GROUP) {
        return Ok(Vec::new());
    }
    let group = root.group(GROUP)?;
    let texts = |name: &str| h5::read_texts(&group, name);
    let rows = texts("scenarios")?
        .into_iter()
        .zip(texts("parameters")?)
        .zip(texts("causes")?);
    let point = |((scenario, parameters), cause): ((String, String), String)| FailedPoint {
        scenario,
        parameters: serde_json::from_str(&parameters).unwrap_or_default(),
        cause,
    };
    Ok(rows.map(point).collect())
}
