//! Ranks that die without warning.

use std::process::Command;
use std::time::Duration;

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use rustix::process::Signal;

use crate::processes::*;
use crate::support::*;

const JOBS: [&str; 3] = [
    "run mm1.toml run.replications=120000",
    "run call_centre.toml run={precision=0.015} analysis.measures=agents.regular.wait",
    "run starter.toml run.precision=0.005 run.replications=24 analysis.methods=spectral",
];

/// The steadysim processes below `pid`.
fn ranks_below(pid: u32) -> Vec<u32> {
    let tasks = std::fs::read_dir(format!("/proc/{pid}/task"))
        .into_iter()
        .flatten()
        .flatten();
    let lists: String = tasks
        .filter_map(|task| std::fs::read_to_string(task.path().join("children")).ok())
        .collect();
    let is_rank = |child: u32| {
        std::fs::read_to_string(format!("/proc/{child}/comm"))
            .is_ok_and(|name| name.trim() == "steadysim")
    };
    lists
        .split_whitespace()
        .flat_map(str::parse)
        .flat_map(|child| {
            if is_rank(child) {
                vec![child]
            } else {
                ranks_below(child)
            }
        })
        .collect()
}

/// Kills one rank, or all, and waits until none is left.
#[track_caller]
fn kill(pids: &[u32], victim: Option<usize>) {
    for (rank, &pid) in pids.iter().enumerate() {
        if victim.is_none_or(|victim| victim == rank) {
            send(pid, Signal::KILL);
        }
    }
    let all_ended = || pids.iter().all(|&pid| has_ended(pid));
    assert!(eventually(all_ended), "a rank outlived the kill");
}

#[test]
fn fifty_kills_at_random_moments_lose_nothing() {
    let expected = JOBS.map(|job| bits(&Scratch::new().json(job)));
    let mut random = SplitMix64::seed_from_u64(6);
    let mut pick = |count: usize| (random.next_u64() % count as u64) as usize;
    // A kill that comes after the result is written is checked too, but is not one of the fifty.
    let mut trial = 0;
    let mut cut_short = 0;
    while cut_short < 50 {
        assert!(
            trial < 200,
            "only {cut_short} of {trial} kills came before the end"
        );
        let scratch = Scratch::new();
        let expected = &expected[trial % 3];
        let ranks = 1 + pick(3);
        let job = format!("{} -o out.h5 --resume --json --threads 1", JOBS[trial % 3]);
        // At this interval much of the time goes to writing, so many kills fall inside a write.
        let mut command = scratch.mpirun(ranks, &format!("{job} run.checkpoint_seconds=0.01"));
        let launcher = Running::start(command.env("OMPI_MCA_odls_base_sigkill_timeout", "0"));
        assert!(eventually(|| ["out.h5.checkpoint", "out.h5"]
            .iter()
            .any(|name| scratch.path(name).exists())));
        std::thread::sleep(Duration::from_millis(pick(150) as u64));
        let pids = ranks_below(launcher.pid);
        let victim = pick(ranks);
        let all = pick(2) == 0;
        kill(&pids, (!all).then_some(victim));
        if scratch.path("out.h5").exists() {
            // Open MPI's launcher can outlive its ranks for ever if the kill fell inside MPI_Finalize.
            launcher.finish_within(Duration::from_secs(10));
            assert_eq!(
                &bits(&scratch.json("show out.h5")),
                expected,
                "trial {trial}"
            );
        } else {
            assert!(
                !launcher.finish().status.success(),
                "trial {trial}: a job with no result reported success"
            );
            cut_short += 1;
        }
        assert_eq!(
            &bits(&json(&mut scratch.mpirun(1 + (ranks + pick(2)) % 3, &job))),
            expected,
            "trial {trial}"
        );
        trial += 1;
    }
}

/// Any rank may be killed while rank 0 writes, and the kill must not find it inside MPI_Finalize.
#[test]
fn no_rank_finalises_before_the_result_is_written() {
    const WITNESS: &str = r#"
        #include <mpi.h>
        #include <stdio.h>
        #include <unistd.h>
        int MPI_Finalize(void) {
            fputs(access("mm1.h5", F_OK) ? "finalised early\n" : "finalised in time\n", stderr);
            return PMPI_Finalize();
        }"#;
    let scratch = Scratch::new();
    let source = scratch.path("witness.c");
    let library = scratch.path("witness.so");
    scratch.write("witness.c", WITNESS);
    let mut compiler = Command::new(std::env::var("MPICC").unwrap_or("mpicc".into()));
    let compiled = output_of(
        compiler
            .args(["-shared", "-fPIC", "-o"])
            .args([&library, &source]),
    );
    assert!(compiled.status.success(), "{}", stderr(&compiled));
    let mut job = scratch.mpirun(
        3,
        "run mm1.toml run.replications=50000 output.replication_values=true",
    );
    let messages = stderr(&output_of(job.env("LD_PRELOAD", library)));
    assert_eq!(
        messages.matches("finalised in time").count(),
        3,
        "{messages}"
    );
}
