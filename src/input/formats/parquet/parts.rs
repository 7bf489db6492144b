//! Finds the files of a partitioned Parquet data set. As in Hive, a folder called `key=value` gives the rows below it a
//! column `key` with that value.

use std::path::{Path, PathBuf};

use crate::error::{Result, require};
use crate::input::lines::cannot_read;

/// The search is bounded because links can form a cycle.
const DEEPEST_FOLDER: usize = 16;
const MOST_PARTS: usize = 100_000;
/// Hive's name for a missing value.
const MISSING: &str = "__HIVE_DEFAULT_PARTITION__";
const DELTA_LOG: &str = "_delta_log";

#[derive(Clone)]
pub struct Part {
    pub path: PathBuf,
    /// The keys of its folders, with their values. A missing value is empty.
    pub keys: Vec<(String, String)>,
}

/// The file at `path`, or those below the folder at `path` in the natural order of their names.
pub fn find(path: &Path) -> Result<Vec<Part>> {
    let root = Part {
        path: path.into(),
        keys: Vec::new(),
    };
    let mut parts = Vec::new();
    add(root, 0, &mut parts)?;
    require!(
        !parts.is_empty(),
        "a folder is read as a Parquet data set, and this one has no files"
    );
    Ok(parts)
}

fn add(place: Part, depth: usize, parts: &mut Vec<Part>) -> Result<()> {
    require!(
        depth <= DEEPEST_FOLDER && parts.len() < MOST_PARTS,
        "a Parquet data set may have {MOST_PARTS} files, in folders {DEEPEST_FOLDER} deep"
    );
    if !place.path.is_dir() {
        parts.push(place);
        return Ok(());
    }
    require!(
        !place.path.join(DELTA_LOG).exists(),
        "this is a Delta table, whose files may hold rows that were deleted; export it as Parquet"
    );
    let entries = place.path.read_dir().map_err(cannot_read)?;
    let names = entries.map(|entry| entry.map(|entry| entry.file_name()).map_err(cannot_read));
    let mut names = names.collect::<Result<Vec<_>>>()?;
    names.sort_by_cached_key(|name| (natural_order(&name.to_string_lossy()), name.clone()));
    for name in names {
        let mut inner = place.clone();
        inner.path.push(&name);
        let name = name.to_string_lossy();
        let pair = name.split_once('=').filter(|_| inner.path.is_dir());
        // Writers keep their checksums, markers and summaries under such names.
        if name.starts_with('.') || name.starts_with('_') && pair.is_none() {
            continue;
        }
        if let Some((key, value)) = pair {
            let value = if value == MISSING { "" } else { value };
            inner.keys.push((unescaped(key), unescaped(value)));
        }
        add(inner, depth + 1, parts)?;
    }
    Ok(())
}

/// A key by which part-2 comes before part-10: each run of digits counts as a number.
fn natural_order(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| {
        let zeros = run.iter().take_while(|&&byte| byte == b'0').count();
        match run[0].is_ascii_digit() {
            true => (run.len() - zeros, run[zeros..].to_vec()),
            false => (usize::MAX, run.to_vec()),
        }
    })
    .collect()
}

/// `text` with each escape such as %2F replaced by its byte.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let escape = piece.split_at_checked(2);
        let escape =
            escape.and_then(|(code, rest)| Some((u8::from_str_radix(code, 16).ok()?, rest)));
        let (byte, rest) = escape.unwrap_or((b'%', piece));
        bytes.push(byte);
        bytes.extend(rest.bytes());
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
