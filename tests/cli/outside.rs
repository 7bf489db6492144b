//! Outside programs as models.

use rustix::process::Signal;

use crate::processes::*;
use crate::support::*;

fn with_script(script: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("model.sh", format!("echo $$ >> pids\n{script}"));
    scratch.write("own.toml", "model = { kind = 'command', argv = ['sh', 'model.sh'], measures = ['a', 'b'] }\nrun = { replications = 3, length.customers = 500 }\nanalysis.methods = 'standard'");
    scratch
}

fn assert_none_left(scratch: &Scratch) {
    for pid in std::fs::read_to_string(scratch.path("pids"))
        .unwrap()
        .lines()
    {
        assert!(
            eventually(|| has_ended(pid.parse().unwrap())),
            "process {pid} is still running"
        );
    }
}

#[test]
fn the_shipped_example_finds_its_exact_mean() {
    let found = &Scratch::new().run("command.toml")["estimates"][0];
    assert_near(found, 1.0, 4.0);
}

#[test]
fn a_program_gets_its_replication_and_no_mpi_variables() {
    let scratch = with_script(
        "sleep 100 & echo $! >> pids\nexec yes \"$STEADYSIM_REPLICATION ${OMPI_MCA_test:-7}\"",
    );
    let results = json(
        scratch
            .command("run own.toml --json")
            .env("OMPI_MCA_test", "1"),
    );
    assert_eq!(
        (
            &results["estimates"][0]["estimate"],
            &results["estimates"][1]["estimate"]
        ),
        (&1.0.into(), &7.0.into())
    );
    assert!(
        results["warnings"][0]
            .as_str()
            .unwrap()
            .contains("STEADYSIM_SEED")
    );
    assert_none_left(&scratch);
    std::fs::remove_file(scratch.path("pids")).unwrap();
    for line in [
        "show own.h5",
        "report own.h5",
        "analyze own.h5 --confidence 0.9",
        "scaling own.h5",
    ] {
        assert!(
            output_of(&mut scratch.command(line)).status.success(),
            "{line}"
        );
    }
    assert!(
        !scratch.path("pids").exists(),
        "reading a result file ran its command"
    );
}

#[test]
fn a_failing_program_is_named_with_the_end_of_its_stderr() {
    for (failure, timeout, expected) in [
        ("exit 9", 100, "ended (exit status: 9)"),
        ("echo 1 x; sleep 500", 100, "line 2 is \"1 x\""),
        ("sleep 500", 4, "printed no line for 4 seconds"),
    ] {
        let scratch = with_script(&format!(
            "[ $STEADYSIM_REPLICATION = 2 ] || exec yes 1 2\necho 1 2; seq 50000 >&2; echo my last words >&2\n{failure}"
        ));
        let output =
            output_of(&mut scratch.command(&format!("run own.toml model.timeout={timeout}")));
        let message = stderr(&output);
        assert!(
            output.status.code() == Some(1)
                && ["replication 2", expected, "my last words"]
                    .iter()
                    .all(|part| message.contains(part)),
            "{message}"
        );
        assert_none_left(&scratch);
    }
}

#[test]
fn children_die_with_a_killed_parent() {
    let scratch = with_script("exec sleep 100");
    let mut parent = scratch
        .command("run own.toml model.timeout=100")
        .spawn()
        .unwrap();
    assert!(eventually(
        || std::fs::read_to_string(scratch.path("pids")).is_ok_and(|pids| pids.ends_with('\n'))
    ));
    parent.kill().unwrap();
    parent.wait().unwrap();
    assert_none_left(&scratch);
}

#[test]
fn more_programs_run_at_once_than_the_soft_limit_on_open_files_allows() {
    let scratch = with_script(
        "exec awk 'BEGIN { srand(ENVIRON[\"STEADYSIM_SEED\"] + 0); while (1) print rand(), rand() }'",
    );
    let limited = ["sh", "-c", "ulimit -S -n 256; exec \"$@\"", "sh"];
    let line = "run own.toml --json run={precision=0.05,parallelism=300} analysis={}";
    let results = json(&mut scratch.launched(&limited, line));
    assert_eq!(results["replications"], 300);
    assert_near(&results["estimates"][0], 0.5, 4.0);
    assert_none_left(&scratch);
}

#[test]
fn a_replay_hears_signals_and_one_that_never_finishes_ends_the_requeueing() {
    // While the file `slow` exists, the replay would take for ever.
    let scratch = with_script("while [ -e slow ]; do echo 1 2; sleep 0.05; done; exec yes 1 2");
    let job =
        "run own.toml --resume --threads 3 run.length.customers=1e7 run.checkpoint_seconds=0.01";
    let interrupted = |is_ready: &dyn Fn() -> bool| {
        let running = Running::start(&mut scratch.command(job));
        assert!(eventually(is_ready));
        send(running.pid, Signal::USR1);
        running.finish()
    };
    let first = interrupted(&|| scratch.path("own.h5.checkpoint").exists());
    assert_eq!(first.status.code(), Some(75));
    scratch.write("slow", "");
    for code in [75, 75, 1] {
        std::fs::remove_file(scratch.path("pids")).unwrap();
        let output = interrupted(&|| scratch.path("pids").exists());
        assert_eq!(output.status.code(), Some(code), "{}", stderr(&output));
        assert_eq!(stderr(&output).contains("longer time limit"), code == 1);
    }
    std::fs::remove_file(scratch.path("slow")).unwrap();
    assert_eq!(scratch.json(job)["observations"], 30_000_000);
}
