//! Which copies of the program are ranks, and which only inherit a launcher's variables.

use std::process::{Command, Output};

use crate::processes::output_of;
use crate::support::*;

/// `script` runs on each of `ranks`, with the program as `$S` and the rank as `$R`.
fn in_launched_shell(scratch: &Scratch, ranks: usize, script: &str) -> Output {
    let mpirun = std::env::var("STEADYSIM_MPIRUN").unwrap_or("mpirun".into());
    let script = format!("R=${{OMPI_COMM_WORLD_RANK:-$PMI_RANK}}; {script}");
    let mut command = Command::new(mpirun);
    command.args(["-n", &ranks.to_string(), "sh", "-c", &script]);
    output_of(
        command
            .envs(MPI_SETTINGS)
            .env("S", PROGRAM)
            .current_dir(scratch.path(".")),
    )
}

#[track_caller]
fn assert_ran(scratch: &Scratch, output: &Output, files: &[(&str, u64)]) {
    assert!(output.status.success(), "{}", stderr(output));
    for (file, ranks) in files {
        assert_eq!(
            scratch.json(&format!("show {file}"))["ranks"],
            *ranks,
            "{file}"
        );
    }
}

#[test]
fn a_second_run_in_a_launched_shell_goes_on_without_mpi() {
    for ranks in [1, 2] {
        let scratch = Scratch::new();
        let script = "$S check mm1.toml && $S run mm1.toml -o a.h5 && $S run mm1.toml -o b.h5";
        let output = in_launched_shell(&scratch, ranks, script);
        assert_ran(&scratch, &output, &[("a.h5", ranks as u64), ("b.h5", 1)]);
        assert_eq!(stderr(&output).contains("on rank 0 alone"), ranks > 1);
    }
}

#[test]
fn a_task_farm_is_refused_until_it_says_no_mpi() {
    let scratch = Scratch::new();
    let farm = "$S run mm1.toml --set seed=$R -o $R.h5";
    let output = in_launched_shell(&scratch, 3, farm);
    let message = stderr(&output);
    assert_eq!(output.status.code(), Some(2));
    assert!(
        message.contains("but rank 1 \"run mm1.toml --set seed=1") && message.contains("--no-mpi"),
        "{message}"
    );
    assert!(!scratch.path("0.h5").exists());

    let script =
        format!("{farm} --no-mpi && $S show $R.h5 > $R.txt && $S report $R.h5 -o $R.html --no-mpi");
    let output = in_launched_shell(&scratch, 3, &script);
    assert_ran(&scratch, &output, &[("0.h5", 1), ("2.h5", 1)]);
    assert!(
        std::fs::read_to_string(scratch.path("2.txt"))
            .unwrap()
            .contains("wait")
    );
    assert!(scratch.path("2.html").exists());
}

#[test]
fn ranks_that_were_given_different_jobs_are_refused() {
    let scratch = Scratch::new();
    for (script, expected) in [
        (
            "mkdir -p $R; cd $R; sed s/0.9/0.$((R + 5))/ ../starter.toml > q.toml; exec $S run q.toml",
            "another file on rank 1",
        ),
        ("exec $S check mm1.toml --set seed=$R", "but rank 1"),
        (
            "[ $R = 0 ] || typo=--frobnicate; exec $S run mm1.toml $typo",
            "but rank 1",
        ),
        (
            "exec $S run mm1.toml --threads $((1 - R))",
            "rank 1 was given a --threads",
        ),
    ] {
        let output = in_launched_shell(&scratch, 2, script);
        assert_eq!(output.status.code(), Some(2), "{script}");
        assert!(
            stderr(&output).contains(expected),
            "{script}: {}",
            stderr(&output)
        );
    }
    let output = in_launched_shell(
        &scratch,
        2,
        "exec $S run starter.toml --threads $((1 + R)) --set run.parallelism=all",
    );
    assert_ran(&scratch, &output, &[("starter.h5", 2)]);
    assert_eq!(
        bits(&scratch.json("show starter.h5")),
        bits(&scratch.run("starter.toml run.parallelism=3"))
    );
}

/// Builds C with the MPI library's compiler.
fn compile(scratch: &Scratch, source: &str, flags: &[&str]) {
    scratch.write("source.c", source);
    let mut command = Command::new(std::env::var("MPICC").unwrap_or("mpicc".into()));
    let output = output_of(
        command
            .arg("source.c")
            .args(flags)
            .current_dir(scratch.path(".")),
    );
    assert!(output.status.success(), "{}", stderr(&output));
}

#[test]
fn the_tasks_of_an_mpi_program_run_alone() {
    let scratch = Scratch::new();
    let farm = "#include <mpi.h>\n#include <stdlib.h>\n\
        int main(int n, char **words) { MPI_Init(0, 0); int code = system(words[1]); MPI_Finalize(); return code != 0; }";
    compile(&scratch, farm, &["-o", "farm"]);
    let output = in_launched_shell(&scratch, 2, "./farm \"$S run mm1.toml -o $R.h5\"");
    assert_ran(&scratch, &output, &[("0.h5", 1), ("1.h5", 1)]);
}

#[test]
fn a_library_that_grants_no_threads_is_named() {
    let scratch = Scratch::new();
    let single = "#include <mpi.h>\nint MPI_Init_thread(int *n, char ***words, int wanted, int *granted) \
        { return PMPI_Init_thread(n, words, MPI_THREAD_SINGLE, granted); }";
    compile(&scratch, single, &["-shared", "-fPIC", "-o", "single.so"]);
    let output = in_launched_shell(&scratch, 2, "LD_PRELOAD=./single.so $S run mm1.toml");
    assert_eq!(
        stderr(&output).matches("MPI_THREAD_FUNNELED").count(),
        1,
        "{}",
        stderr(&output)
    );
}

#[test]
fn each_launcher_is_known_by_its_own_variable() {
    let scratch = Scratch::new();
    for variable in ["PALS_RANKID", "ALPS_APP_PE", "FLUX_TASK_RANK", "PMI_ID"] {
        // Only a copy that knows itself for a later one leaves the file to the first.
        let mut command = scratch.command("init");
        let output = output_of(command.env(variable, "1").envs(MPI_SETTINGS));
        assert!(
            !scratch.path("queue.toml").exists(),
            "{variable}: {}",
            stderr(&output)
        );
    }
}

#[test]
fn a_rank_that_is_bound_to_one_of_several_processors_says_so() {
    let scratch = Scratch::new();
    let has_several = std::thread::available_parallelism().unwrap().get() > 1;
    for (binding, is_bound) in [("hwthread", has_several), ("none", false)] {
        let mut command = scratch.launched(
            &["mpirun", "-n", "1", "--bind-to", binding],
            "run mm1.toml --force",
        );
        let message = stderr(&output_of(command.envs(MPI_SETTINGS)));
        assert_eq!(message.contains("--bind-to none"), is_bound, "{message}");
    }
}
