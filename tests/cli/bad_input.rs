//! Bad input ends with exit code 2 and a message that names the cause.

use crate::support::*;

/// Each line of these files is a command, then ` => `, then part of its message.
#[test]
fn each_listed_command_is_refused_with_its_message() {
    let scratch = Scratch::new();
    let mut cases = 0;
    for entry in std::fs::read_dir(repository("tests/refusals"))
        .unwrap()
        .map(Result::unwrap)
    {
        for line in std::fs::read_to_string(entry.path())
            .unwrap()
            .lines()
            .filter(|line| !line.is_empty())
        {
            let (command, expected) = line.split_once(" => ").unwrap();
            scratch.assert_refused(command, expected);
            cases += 1;
        }
    }
    assert!(cases > 30);
}

#[test]
fn broken_files_are_named() {
    let scratch = Scratch::new();
    scratch.write("syntax.toml", "seed = 1\n[model\n");
    scratch.assert_refused("check syntax.toml", "line 2");
    scratch.write("empty.toml", "");
    scratch.assert_refused("check empty.toml", "model is missing");
    scratch.run("mm1.toml");
    scratch.assert_refused("check mm1.h5", "is not a text file");
    scratch.write(
        "cut.h5",
        &std::fs::read(scratch.path("mm1.h5")).unwrap()[..5000],
    );
    scratch.assert_refused("show cut.h5", "cut.h5 is not a whole HDF5 file");
}

#[test]
fn copies_that_cannot_see_each_other_are_refused() {
    assert_fails(
        Scratch::new()
            .command("run mm1.toml")
            .env("SLURM_STEP_NUM_TASKS", "4"),
        2,
        "4 copies were started",
    );
}

#[test]
fn a_number_that_toml_does_not_read_gets_the_form_to_write() {
    let scratch = Scratch::new();
    for (written, advice) in [
        ("1/2", "write an expression in quotes, as \"1/2\""),
        ("max(a, 2) * b", "as \"max(a, 2) * b\""),
        ("5 min", "write 5 with no unit"),
        ("0,5", "as 0.5"),
        ("50%", "write 50% as 0.5"),
    ] {
        for form in [
            "arrival = { dist = 'exponential', rate = VALUE }",
            "arrival.rate = VALUE",
        ] {
            scratch.write(
                "number.toml",
                format!("[model]\n{}\n", form.replace("VALUE", written)),
            );
            scratch.assert_refused("check number.toml", advice);
        }
    }
}
