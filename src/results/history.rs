//! The commands that made a result file, in order.

use serde::{Deserialize, Serialize};

/// One command that made, extended, pooled or reanalysed a file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct HistoryEntry {
    /// The command line, quoted for a POSIX shell. `None` for the work of a release that kept no history.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub command: Option<String>,
    pub version: String,
    pub git_commit: String,
    pub date: String,
    /// For a command that simulated, the config with `--set` applied, unless it is that of the entry before.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub config: Option<String>,
}

impl HistoryEntry {
    /// This process's own command, without its launcher.
    pub fn now(config: Option<String>) -> HistoryEntry {
        let mut arguments = std::env::args_os();
        let path = std::path::PathBuf::from(arguments.next().unwrap_or_default());
        let program = path.file_name().unwrap_or_default().to_owned();
        let words: Vec<String> = std::iter::once(program)
            .chain(arguments)
            .map(|word| word.to_string_lossy().into_owned())
            .collect();
        HistoryEntry {
            command: shlex::try_join(words.iter().map(String::as_str)).ok(),
            version: env!("CARGO_PKG_VERSION").into(),
            git_commit: env!("STEADYSIM_GIT_COMMIT").into(),
            date: humantime::format_rfc3339_seconds(std::time::SystemTime::now()).to_string(),
            config,
        }
    }
}

/// Adds this process's command, which simulates `config`, to the `history` of the job that it resumes.
pub fn continued(mut history: Vec<HistoryEntry>, config: &str) -> Vec<HistoryEntry> {
    let latest = history
        .iter()
        .rev()
        .find_map(|entry| entry.config.as_deref());
    let changed = (latest != Some(config)).then(|| config.to_owned());
    history.push(HistoryEntry::now(changed));
    history
}
