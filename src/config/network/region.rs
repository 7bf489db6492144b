//! Reads the table of one finite capacity region: a set of stations with a joint limit on their jobs.

use super::context::Context;
use super::station::{LARGEST_LIMIT, limit};
use crate::config::section::Section;
use crate::error::Result;
use crate::models::network::{Admission, Region, UNLIMITED};

const WHEN_FULL: [(&str, bool); 2] = [("drop", false), ("wait", true)];

pub fn read(entry: &mut Section, context: &Context, classes: usize) -> Result<Region> {
    entry.allow(&[
        "name",
        "stations",
        "capacity",
        "when_full",
        "by_priority",
        "classes",
    ])?;
    let members = entry.names("stations")?;
    let members = members
        .iter()
        .map(|name| context.stations.find(name, entry, "stations"));
    let stations = members.collect::<Result<_>>()?;
    if entry.has("classes") {
        entry.set_default("capacity", "infinite");
    }
    let capacity = limit(entry, "capacity")?;
    let general = Admission {
        capacity: UNLIMITED,
        size: 1,
        waits: entry.choice_or_first("when_full", &WHEN_FULL)?,
    };
    let mut admissions = vec![general; classes];
    if entry.has("classes") {
        for name in entry.required_table("classes")?.keys() {
            let class = context.classes.find(&name, entry, "classes")?;
            let mut tables = entry.required_table("classes")?;
            read_class(
                &tables.required_table(&name)?,
                capacity,
                &mut admissions[class],
            )?;
        }
    }
    Ok(Region {
        name: entry.text("name")?.into(),
        stations,
        capacity,
        admissions,
        by_priority: entry.has("by_priority") && entry.flag_or("by_priority", false)?,
    })
}

fn read_class(table: &Section, capacity: u32, admission: &mut Admission) -> Result<()> {
    table.allow(&["capacity", "size", "when_full"])?;
    if table.has("capacity") {
        admission.capacity = limit(table, "capacity")?;
    }
    if table.has("size") {
        admission.size = table.whole("size", 1..=LARGEST_LIMIT.min(capacity.into()))? as u32;
    }
    if table.has("when_full") {
        admission.waits = table.choice("when_full", &WHEN_FULL)?;
    }
    Ok(())
}
