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

#[test]
fn sixty_four_ranks_give_the_bits_of_one() {
    let scratch = Scratch::new();
    let job = "run starter.toml --force --threads 1 run.precision=0.005 analysis.controls=false";
    assert_eq!(
        bits(&json(&mut scratch.mpirun(64, &format!("{job} --json")))),
        bits(&scratch.json(job))
    );
}
