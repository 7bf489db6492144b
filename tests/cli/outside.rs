//! Outside programs as models.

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
    assert!(
        (number(found, "estimate") - 1.0).abs() < 4.0 * number(found, "standard_error"),
        "{found}"
    );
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
