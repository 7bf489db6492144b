//! Checks that all MPI ranks were given the same arguments, build, config and model files, and refuses the job if not.

use std::path::Path;

use crate::checkpoint::ModelFiles;
use crate::error::{Result, bad_input, require};
use crate::input;
use crate::parallel::World;
use crate::study::Study;

const REMEDY: &str = "Ranks share one job; to give each copy a job of its own, add --no-mpi";
/// These flags change no result, so each rank may have values that suit its node.
const PER_RANK_FLAGS: [&str; 2] = ["--threads", "--simd"];

const BUILD: &str = concat!(
    "steadysim ",
    env!("CARGO_PKG_VERSION"),
    " of commit ",
    env!("STEADYSIM_GIT_COMMIT")
);

/// The arguments, without the flags that may differ between ranks.
fn shared_arguments() -> Vec<String> {
    let mut words = std::env::args_os()
        .skip(1)
        .map(|word| word.to_string_lossy().into_owned());
    let mut shared = Vec::new();
    while let Some(word) = words.next() {
        let flag = word.split('=').next().unwrap_or_default();
        if !PER_RANK_FLAGS.contains(&flag) {
            shared.push(word);
        } else if flag == word {
            words.next();
        }
    }
    shared
}

/// Refuses ranks whose arguments or builds differ. `is_valid` is whether this rank could parse its arguments. Every
/// rank must call it.
pub fn check_same_arguments(world: &World, is_valid: bool) -> Result<()> {
    // Every release begins with a message of this form, so even the first can read it and refuse.
    // `broadcast` gives every rank the value of rank 0, and `agree` gives all an error if any has one.
    let local = ([shared_arguments(), vec![BUILD.into()]].concat(), is_valid);
    let mut first = world.broadcast(|| local.clone());
    let mut check = || {
        let rank = world.rank();
        let build = first.0.pop().filter(|word| word.starts_with("steadysim "));
        require!(
            build.as_deref() == Some(BUILD),
            "rank 0 runs {}, but rank {rank} runs {BUILD}. Start the same build on every node",
            build.as_deref().unwrap_or("an earlier steadysim")
        );
        let arguments = shared_arguments();
        require!(
            arguments == first.0,
            "rank 0 was given {:?}, but rank {rank} {:?}. {REMEDY}",
            first.0.join(" "),
            arguments.join(" ")
        );
        require!(
            local.1 || !first.1,
            "rank {rank} was given a --threads or --simd that is not valid"
        );
        Ok(())
    };
    world.agree(check())
}

/// Refuses ranks that see different text at `path`. A rank that cannot see the file uses rank 0's. Every rank must
/// call it.
pub fn check_same_file(world: &World, path: &Path) -> Result<()> {
    if world.ranks() == 1 {
        return Ok(());
    }
    // A pipe can be read only once.
    let text = path
        .is_file()
        .then(|| input::read_text(path).ok())
        .flatten();
    let local = text.map(|(text, _)| crc32fast::hash(text.as_bytes()));
    let first = world.broadcast(|| local);
    let check = || {
        require!(
            local.zip(first).is_none_or(|(local, first)| local == first),
            "{} is another file on rank {} than on rank 0. {REMEDY}",
            path.display(),
            world.rank()
        );
        Ok(())
    };
    world.agree(check())
}

/// Reads the files of the studies' models, and refuses ranks whose copies differ. Every rank must call it.
pub fn same_model_files<'a>(
    world: &World,
    studies: impl IntoIterator<Item = &'a Study>,
) -> Result<ModelFiles> {
    let rank = world.rank();
    let files = ModelFiles::read(studies.into_iter().flat_map(Study::models));
    let files = world.agree(files.map_err(|error| match rank {
        0 => error,
        _ => error.at(format_args!("on rank {rank}")),
    }))?;
    let first = world.broadcast(|| files.states().clone());
    let unlike = files.first_unlike(&first).map(|name| {
        bad_input!(
            "{name} is not the same file on rank {rank} as on rank 0, so they would simulate \
             different models. Give every node the same copy{}",
            files.advice_on(name)
        )
    });
    world.agree(unlike.map_or(Ok(files), Err))
}
