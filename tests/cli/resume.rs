//! Checkpoints, signals and failing disks.

use std::process::Command;

use rustix::process::Signal;

use crate::processes::*;
use crate::support::*;

const OFTEN: &str = "run.checkpoint_seconds=0.02 -o out.h5 --resume --json";

fn wait_for_checkpoint(scratch: &Scratch) {
    assert!(eventually(|| scratch.path("out.h5.checkpoint").exists()));
}

#[test]
fn a_signal_saves_every_kind_of_work_and_resume_gives_the_same_bits() {
    let signals = [Signal::USR1, Signal::TERM, Signal::INT]
        .into_iter()
        .cycle();
    for (job, signal) in [
        "run mm1.toml run.replications=400000",
        "run web_service.toml run.replications=3 run.length.customers=1e6",
        "run closed_central_server.toml run={precision=0.0003} analysis.methods=auto",
        "run starter.toml run.precision=0.003 run.replications=9 analysis.methods=spectral",
        "run budget.toml run.processors=4 run.budget.events=3e6",
        "run command.toml run.precision=0.012",
        "run sweep.toml run.precision=0.004 sweep.model.arrival.rate=[0.8,0.7]",
        "run starter.toml run.precision=0.002 analysis.controls=false run.parallelism=2000",
        "run sweep.toml run.precision=0.004 run.parallelism=9 sweep.seed=[1,2,3,4,5,6,7,8,9]",
        "coverage mm1.toml --experiments 600",
        "run detailed.toml",
        "run link_buffer.toml run.precision=0.3 sweep.packets=[45]",
        "run buffers.toml sweep={} run.precision=0.00005",
        "run mm1.toml run={horizon={customers=3e7},replications=8} analysis={slots=7}",
        "run thread_pool.toml sweep={} run={horizon={time=3e6},replications=2} analysis={slots=7}",
        "run staffing.toml run={horizon={time=43200},warmup={time=7200},precision=0.03} analysis={slots=2,measures=\"agents.wait.p95\"}",
        "compare starter.toml mm1.toml run={length={customers=4e6}}",
    ]
    .into_iter()
    .zip(signals)
    {
        let scratch = Scratch::new();
        let child = Running::start(&mut scratch.command(&format!("{job} {OFTEN} --threads 1")));
        wait_for_checkpoint(&scratch);
        send(child.pid, signal);
        let output = child.finish();
        assert_eq!(output.status.code(), Some(75), "{job}: {}", stderr(&output));
        assert_eq!(
            serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["stop_reason"],
            "interrupted"
        );
        assert!(!scratch.path("out.h5").exists());
        scratch.assert_refused(&format!("{job} -o out.h5"), "add --resume");
        let resumed = bits(&scratch.json(&format!("{job} -o out.h5 --resume --threads 3")));
        assert_eq!(
            resumed,
            bits(&scratch.json(&format!("{job} -o whole.h5"))),
            "{job}"
        );
        assert_eq!(
            resumed,
            bits(&scratch.json(&format!("{job} -o out.h5 --resume"))),
            "{job}, once finished"
        );
    }
}

#[test]
fn a_finished_run_extends_to_a_tighter_precision_but_not_to_another_model() {
    let scratch = Scratch::new();
    for method in ["auto", "spectral"] {
        let job = format!(
            "run starter.toml analysis.methods={method} analysis.controls=false -o {method}.h5 --resume {KEEP_STATE}"
        );
        let loose = scratch.json(&format!("{job} run.precision=0.04"));
        let tight = scratch.json(&format!("{job} run.precision=0.02"));
        assert!(
            number(&tight["estimates"][0], "half_width")
                <= 0.02 * number(&tight["estimates"][0], "estimate")
        );
        assert!(number(&tight, "rounds") > number(&loose, "rounds"));
        // Nothing more is needed, so nothing more is simulated.
        assert_eq!(
            bits(&scratch.json(&format!("{job} run.precision=0.1"))),
            bits(&tight)
        );
        scratch.assert_refused(
            &format!("{job} model.arrival.rate=0.8"),
            "model.arrival.rate was 0.9, and is now 0.8",
        );
    }
}

const SHORT: &str = "starter.toml model.arrival.rate=0.5 run.precision=0.1 -o out.h5";

#[test]
fn a_short_job_leaves_no_checkpoint_and_is_run_again_to_go_further() {
    let fixed = "mm1.toml run.replications=32 -o out.h5";
    let compared =
        "compare starter.toml faster.toml model.arrival.rate=0.5 run.precision=0.1 -o out.h5";
    let swept = format!("run {SHORT} sweep.seed=[1,2]");
    for (job, change) in [
        (&*format!("run {SHORT}"), "run.precision=0.01"),
        (&format!("run {SHORT}"), "run.min_length.customers=3e4"),
        (&format!("run {fixed}"), "run.replications=48"),
        (compared, "run.precision=0.01"),
        (&swept, "run.precision=0.01"),
        (&swept, "sweep.seed=[2,3]"),
        (&swept, "sweep.seed=[2]"),
    ] {
        let scratch = Scratch::new();
        let starter = std::fs::read_to_string(scratch.path("starter.toml")).unwrap();
        scratch.write("faster.toml", starter.replace("mean = 1.0", "mean = 0.5"));
        let file = || std::fs::read(scratch.path("out.h5")).unwrap();
        let first = scratch.json(job);
        let written = file();
        assert!(!scratch.path("out.h5.checkpoint").exists(), "{job}");

        assert_eq!(
            bits(&scratch.json(&format!("{job} --resume"))),
            bits(&first)
        );
        scratch.assert_refused(
            &format!("{job} {change} --resume model.arrival.rate=0.4"),
            "and is now 0.4",
        );
        scratch.assert_refused(&format!("{job} {change}"), "exists");
        assert!(file() == written, "{job}");

        let further = scratch.json(&format!("{job} {change} --resume"));
        assert!(file() != written, "{job} {change}");
        assert_eq!(bits(&scratch.json("show out.h5")), bits(&further));
        let fresh = scratch.json(&format!("{job} {change} --force"));
        assert_eq!(bits(&further), bits(&fresh), "{job} {change}");
    }
}

#[test]
fn only_a_short_run_is_replaced_for_want_of_a_checkpoint() {
    let scratch = Scratch::new();
    let checkpoint = scratch.path("out.h5.checkpoint");
    let long = format!("{SHORT} run.engine=events run.precision=0.001 analysis.controls=false");
    scratch.run(&long);
    std::fs::remove_file(&checkpoint).unwrap();
    let further = format!("run {long} --resume run.precision=0.0005");
    scratch.assert_refused(&further, "which has no checkpoint");

    scratch.run(&format!("{SHORT} {KEEP_STATE}"));
    scratch.json(&format!("run {SHORT} --resume run.precision=0.05"));
    assert!(checkpoint.exists(), "a resumed run keeps its checkpoint");
    scratch.run(SHORT);
    assert!(!checkpoint.exists(), "the checkpoint was another job's");

    scratch.json("analyze out.h5 --confidence 0.8 -o other.h5");
    let of_analysis = SHORT.replace("out.h5", "other.h5");
    let further = format!("run {of_analysis} confidence=0.8 --resume run.precision=0.05");
    scratch.assert_refused(&further, "which has no checkpoint");
}

#[test]
fn a_damaged_checkpoint_is_refused_and_left_in_place() {
    let scratch = Scratch::new();
    scratch.run(&format!("starter.toml {KEEP_STATE}"));
    let whole = std::fs::read(scratch.path("starter.h5.checkpoint")).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for damaged in [&flipped[..], &whole[..whole.len() - 9], &[]] {
        scratch.write("starter.h5.checkpoint", damaged);
        scratch.assert_refused("run starter.toml --resume", "is damaged");
        assert_eq!(
            std::fs::read(scratch.path("starter.h5.checkpoint")).unwrap(),
            damaged
        );
    }
}

/// Mounts a small file system in a namespace of its own, which needs no privilege where those are allowed.
#[test]
fn a_full_disk_or_a_read_only_folder_ends_the_job_and_spares_the_last_good_file() {
    if !Command::new("unshare")
        .args(["-rm", "true"])
        .status()
        .is_ok_and(|status| status.success())
    {
        return eprintln!("SKIPPED: unshare cannot make a mount namespace here");
    }
    // The blocks of sixteen threads make a checkpoint too large for the room that is left.
    let endless = "run.length.customers=1e11 run.replications=20000 analysis.checkpoints=[1e9,2e9,3e9] run.checkpoint_seconds=0.1 --threads 16";
    for (spoil, settings, expected) in [
        (
            "head -c 1000000 /dev/zero > disk/filler",
            "",
            "No space left on device",
        ),
        (
            "head -c 1000000 /dev/zero > disk/filler; truncate -s -8192 disk/filler",
            "",
            "No space left on device",
        ),
        (
            "head -c 1000000 /dev/zero > disk/filler; truncate -s -8192 disk/filler",
            endless,
            "No space left on device",
        ),
        ("mount -o remount,ro disk", "", "Read-only file system"),
    ] {
        let scratch = Scratch::new();
        let script = format!(
            "mkdir disk && mount -t tmpfs -o size=256k none disk && \"$0\" run mm1.toml -o disk/out.h5 && cp disk/out.h5 good.h5 || exit 50\n({spoil}) 2>/dev/null\n\"$0\" \"$@\"; status=$?\ncmp disk/out.h5 good.h5 && ! ls disk | grep tmp && exit $status; exit 51"
        );
        assert_fails(
            &mut scratch.launched(
                &["unshare", "-rm", "sh", "-c", &script],
                &format!("run mm1.toml -o disk/out.h5 --force seed=2 {settings}"),
            ),
            1,
            expected,
        );
    }
}

#[test]
fn two_jobs_aimed_at_one_output_leave_one_whole_result() {
    let scratch = Scratch::new();
    let jobs = [1, 2].map(|seed| {
        Running::start(&mut scratch.command(&format!(
            "run mm1.toml seed={seed} run.replications=100000 run.checkpoint_seconds=0.01 --force --json"
        )))
    });
    let printed = jobs.map(|job| bits(&serde_json::from_slice(&job.finish().stdout).unwrap()));
    assert!(printed.contains(&bits(&scratch.json("show mm1.h5"))));
}

#[test]
fn a_file_system_without_hard_links_gets_whole_files() {
    let scratch = Scratch::new();
    let refusing = "strace -f -o calls -e trace=link,linkat,renameat2 -e inject=link,linkat:error=EPERM \
        -e inject=renameat2:error=EINVAL";
    let launcher: Vec<&str> = refusing.split_whitespace().collect();
    let results = json(&mut scratch.launched(&launcher, "run starter.toml --json"));
    assert!(
        std::fs::read_to_string(scratch.path("calls"))
            .unwrap()
            .contains("INJECTED")
    );
    assert_eq!(bits(&scratch.json("show starter.h5")), bits(&results));
    assert_eq!(
        bits(&scratch.json("run starter.toml --resume")),
        bits(&results)
    );
}
