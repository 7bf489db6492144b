//! Real ranks under mpirun.

use crate::support::*;

const EVERY_METHOD: &str = "analysis.methods=[gls,standard,ratio,jackknife]";

#[test]
fn results_have_the_same_bits_on_any_ranks_threads_and_simd_level() {
    let scratch = Scratch::new();
    scratch.write(
        "other.toml",
        std::fs::read_to_string(scratch.path("priority.toml"))
            .unwrap()
            .replace("k = 2", "k = 3"),
    );
    let levels = simd_levels(&scratch);
    let jobs = [
        format!("run mm1.toml --force run.replications=3001 run.length.customers=500 {EVERY_METHOD}"),
        format!("run mm1.toml --force run.replications=1100 run.length={{time=400}} run.warmup.time=50 {EVERY_METHOD}"),
        "run closed_central_server.toml --force run.replications=300 run.length={time=900}".into(),
        "run web_service.toml --force run.replications=20 run.length.customers=1500".into(),
        "run starter.toml --force run.precision=0.04 analysis.controls=false".into(),
"run sweep.toml --force run.parallelism=50".into(),
        "run starter.toml --force model.arrival.rate=0.7 run.precision=0.03 run.replications=19 analysis.methods=[spectral,batch_means]".into(),
        "compare priority.toml other.toml --force run={absolute_precision=0.1}".into(),
        // Fewer replications than the largest number of ranks.
        "run mm1.toml --force run.replications=5 analysis.methods=[standard,jackknife]".into(),
        "coverage mm1.toml --experiments 9 run.replications=100".into(),
    ];
    for job in jobs {
        let expected = bits(&scratch.json(&format!("{job} --threads 1")));
        for (turn, (ranks, threads)) in [1, 2, 3, 7]
            .into_iter()
            .flat_map(|ranks| [(ranks, 1), (ranks, 2)])
            .enumerate()
        {
            let line = format!(
                "{job} --json --threads {threads} --simd {}",
                levels[(turn + turn / 2) % levels.len()]
            );
            assert_eq!(
                bits(&json(&mut scratch.mpirun(ranks, &line))),
                expected,
                "{ranks} ranks: {line}"
            );
        }
    }
}

#[test]
fn the_file_records_the_ranks() {
    let scratch = Scratch::new();
    json(&mut scratch.mpirun(4, "run mm1.toml --json"));
    assert_eq!(scratch.json("show mm1.h5")["ranks"], 4);
}

#[test]
fn an_error_is_reported_once_and_ends_every_rank() {
    let scratch = Scratch::new();
    scratch.write("taken.h5", "precious");
    for (line, expected) in [
        ("run missing.toml", "cannot read missing.toml"),
        ("run mm1.toml model.arrival.rate=2", "overloaded"),
        ("run mm1.toml -o taken.h5", "taken.h5 exists"),
        ("run mm1.toml --frobnicate", "unexpected argument"),
        (
            "coverage mm1.toml --experiments 3 --truth=wiat=1",
            "did you mean \"wait\"",
        ),
    ] {
        assert_fails(&mut scratch.mpirun(3, line), 2, expected);
    }
}

const WIDE: &str = "run starter.toml --force --threads 1 run.precision=0.002 analysis.controls=false run.parallelism=64";

#[test]
fn sixty_four_ranks_give_the_bits_of_one() {
    let scratch = Scratch::new();
    for job in [
        "run starter.toml --force --threads 1 run.precision=0.005 analysis.controls=false",
        WIDE,
    ] {
        let alone = scratch.json(job);
        for ranks in [3, 64] {
            let together = json(&mut scratch.mpirun(ranks, &format!("{job} --json")));
            assert_eq!(bits(&together), bits(&alone), "{ranks} ranks: {job}");
            assert_eq!(together["span"], alone["span"]);
        }
    }
}

#[test]
fn ranks_over_tcp_give_the_bits_of_one_and_few_of_them_talk_to_rank_0() {
    let scratch = Scratch::new();
    // A third level of the tree begins at rank 73.
    let ranks = 80;
    let job = "run mm1.toml --force --threads 1 analysis.methods=ratio run.replications=100000";
    let mut command = scratch.mpirun(ranks, &format!("{job} --json"));
    let together = json(command.envs([
        ("OMPI_MCA_btl", "tcp,self"),
        ("OMPI_MCA_btl_tcp_if_include", "lo"),
    ]));
    assert_eq!(bits(&together), bits(&scratch.json(job)));
    // Eight ranks report to it five times a second, and ask for work some dozens of times. Every rank
    // would end every round with a message.
    let rounds = number(&together, "rounds");
    let allowed = 8.0 * (2.0 * rounds + 5.0 * number(&together, "seconds") + 30.0);
    assert!(
        number(&together["traffic"], "messages") <= allowed,
        "{together}"
    );
}

#[test]
fn a_checkpoint_passes_along_the_tree_of_ranks() {
    let scratch = Scratch::new();
    // The pool is tens of megabytes, so it fills several parcels.
    let job = "run starter.toml --threads 1 analysis.controls=false run.parallelism=3000 run.max_length.customers=1e6";
    let first = format!("{job} run.precision=0.01 {KEEP_STATE} --json");
    let further = format!("{job} run.precision=0.002 --resume --json");
    json(&mut scratch.mpirun(12, &format!("{first} -o many.h5")));
    json(&mut scratch.command(&format!("{first} -o one.h5")));
    assert_eq!(
        bits(&json(
            &mut scratch.mpirun(11, &format!("{further} -o many.h5"))
        )),
        bits(&json(&mut scratch.command(&format!("{further} -o one.h5"))))
    );
}

#[test]
fn a_round_of_a_twenty_station_network_is_small() {
    let scratch = Scratch::new();
    scratch.write("tandem.toml", tandem(20, 0.5));
    for plan in ["", "run.parallelism=64"] {
        let line = format!("run tandem.toml --force --json run.precision=0.01 {plan}");
        let results = json(&mut scratch.mpirun(2, &line));
        let each = number(&results["traffic"], "bytes") / number(&results, "rounds");
        assert!(each < 1e6, "{plan}: {each}");
    }
}

#[test]
fn ranks_with_nothing_to_do_sleep() {
    let scratch = Scratch::new();
    // One replication, whose program notes the processor time of every rank before and after a pause.
    let script = "ticks() { for p in $(pgrep -P $(ps -o ppid= $PPID)); do cut -d' ' -f14,15 /proc/$p/stat; done | \
        tr ' ' '\\n' | awk '{ n += $1 } END { print n }'; }\n\
        sleep 0.5; a=$(ticks); sleep 2; echo $(($(ticks) - a)) > ticks; exec seq 1000000";
    scratch.write("model.sh", script);
    let model = "model={kind='command',argv=['sh','model.sh'],measures=['a']}";
    let line = format!(
        "run mm1.toml --json {model} run={{replications=1,length.customers=500}} analysis={{methods='batch_means'}}"
    );
    json(&mut scratch.mpirun(4, &line));
    let ticks: u32 = std::fs::read_to_string(scratch.path("ticks"))
        .unwrap()
        .trim()
        .parse()
        .unwrap();
    // Three ranks that spun would take 200 hundredths of a second or more, even on one core.
    assert!(ticks < 50, "{ticks}");
}
