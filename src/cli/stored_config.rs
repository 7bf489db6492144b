//! The text of `show --config`: the commands that made a result file, and then its config.

use toml::Table;

use crate::output::result_file::Stored;
use crate::results::HistoryEntry;
use crate::text::printable;

pub fn text(stored: &Stored) -> String {
    let provenance = stored.provenance();
    let mut lines = vec!["These commands made the file:".to_owned()];
    lines.extend(provenance.history.iter().map(line));
    if provenance.history.len() > 1 {
        lines.push("The config alone may give other numbers than all of them in turn.".into());
    }
    let mut config = provenance.config.clone();
    if let Ok(mut table) = config.parse::<Table>() {
        // Earlier releases kept what a coverage study counted in its config.
        if table.remove("coverage").is_some() {
            config = table.to_string();
        }
        if !table.contains_key("model") {
            lines.push(
                "It is of recorded data, so the config has no model and cannot be run.".into(),
            );
        }
    }
    let comments = lines.iter().flat_map(|line| line.lines());
    let comments: String = comments
        .map(|line| format!("# {}\n", printable(line)))
        .collect();
    format!("{comments}\n{config}")
}

fn line(entry: &HistoryEntry) -> String {
    let unknown = "a command of a release that kept no history";
    format!("  {}", entry.command.as_deref().unwrap_or(unknown))
}
