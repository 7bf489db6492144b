//! Refuses ranks that were given different jobs. Only rank 0's would be done.

use std::path::Path;

use crate::error::{Result, require};
use crate::input;
use crate::parallel::World;

const REMEDY: &str = "Ranks share one job; to give each copy a job of its own, add --no-mpi";
/// They change no result, and may suit each node.
const OWN_FLAGS: [&str; 2] = ["--threads", "--simd"];

/// The arguments, without the flags that may differ between ranks.
fn shared_arguments() -> Vec<String> {
    let mut words = std::env::args_os()
        .skip(1)
        .map(|word| word.to_string_lossy().into_owned());
    let mut shared = Vec::new();
    while let Some(word) = words.next() {
        let flag = word.split('=').next().unwrap_or_default();
        if !OWN_FLAGS.contains(&flag) {
            shared.push(word);
        } else if flag == word {
            words.next();
        }
    }
    shared
}

/// Collective. `is_valid` is whether this rank could make sense of its arguments.
pub fn check_same_arguments(world: &World, is_valid: bool) -> Result<()> {
    let own = (shared_arguments(), is_valid);
    let first = world.broadcast(|| own.clone());
    let check = || {
        let rank = world.rank();
        require!(
            own.0 == first.0,
            "rank 0 was given {:?}, but rank {rank} {:?}. {REMEDY}",
            first.0.join(" "),
            own.0.join(" ")
        );
        require!(
            own.1 || !first.1,
            "rank {rank} was given a --threads or --simd that is not valid"
        );
        Ok(())
    };
    world.agree(check())
}

/// Collective. A rank that cannot see the file goes by rank 0's.
pub fn check_same_file(world: &World, path: &Path) -> Result<()> {
    if world.ranks() == 1 {
        return Ok(());
    }
    // A pipe can be read only once.
    let text = path
        .is_file()
        .then(|| input::read_text(path).ok())
        .flatten();
    let own = text.map(|(text, _)| crc32fast::hash(text.as_bytes()));
    let first = world.broadcast(|| own);
    let check = || {
        require!(
            own.zip(first).is_none_or(|(own, first)| own == first),
            "{} is another file on rank {} than on rank 0. {REMEDY}",
            path.display(),
            world.rank()
        );
        Ok(())
    };
    world.agree(check())
}
