//! The parts of the importance function for a long time, against formulas.

use super::bottleneck::Setting;
use super::service_tail::ServiceTail;
use super::terms::Ways;
use crate::config::{network_of, table};
use crate::models::{MeasureName, Network};
use crate::random::Law;
use crate::testing::every_law;

/// A network with Poisson arrivals at the rate 1 to its first station. `RATE` opens an exponential distribution.
fn network(first: &str, others: &str) -> Network {
    let text = format!(
        "model = {{ kind = 'network', stations = [{{ name = 'a', arrival = RATE 1 }}, {first} }}, {others}] }}"
    );
    let text = text.replace("RATE", "{ dist = 'exponential', rate =");
    network_of(table(&text, &[]).unwrap()).unwrap()
}

/// The best tilt of the first way to a long time.
fn tilt(network: &Network, name: &str) -> f64 {
    let name = MeasureName::of_jobs(name);
    let mut measures = network.measures().into_iter();
    let measure = measures.find(|measure| measure.name == name.base());
    let tail = network.time_tail(&measure.unwrap(), &name).unwrap();
    Ways::new(Setting::new(network, &tail)).all()[0].tilt
}

#[test]
fn a_tabulated_service_has_the_laplace_transform_of_its_distribution() {
    for law in every_law().iter().filter(|law| law.mean() > 0.0) {
        let tilt = 0.5 / law.mean();
        let found = ServiceTail::new(law, 50.0 * law.mean()).cumulant(-tilt);
        let exact = libm::log1p(-law.transform_complement(tilt));
        assert!((found / exact - 1.0).abs() < 0.03, "{law:?}: {found}");
    }
}

#[test]
fn what_is_left_of_a_service_depends_on_its_age() {
    // At age t, an Erlang time of two phases is still in the first with the chance 1/(1 + t).
    let law = Law::Gamma {
        shape: 2.0,
        scale: 1.0,
    };
    let service = ServiceTail::new(&law, 100.0);
    let found = service.cumulants_by_age(0.5)[service.locate(3.0).knot];
    assert!((found - libm::log(0.25 * 4.0 + 0.75 * 2.0)).abs() < 0.02);
}

#[test]
fn the_best_tilt_is_the_rate_at_which_the_tail_of_the_wait_decays() {
    for (station, rate) in [
        ("service = RATE 3 }", 2.0),
        ("service = RATE 0.4 }, servers = 4", 0.6),
        ("service = RATE 3 }, routing = { a = 0.5 }", 1.0),
        // The root of exp(θ/2) − 1 = θ.
        ("service = { dist = 'deterministic', value = 0.5 }", 2.5129),
    ] {
        let found = tilt(&network(station, ""), "a.wait.gt20");
        assert!((found / rate - 1.0).abs() < 0.01, "{station}: {found}");
    }
}

#[test]
fn what_the_importance_function_cannot_see_is_an_obstacle() {
    let next = "{ name = 'b', service = RATE 3 } }";
    for (station, obstacle) in [
        ("service = RATE 3 }, patience = RATE 1 }", "patience"),
        ("service = RATE 3 }, capacity = 5", "a capacity"),
        (
            "service = { dist = 'lognormal', mean = 0.5, sd = 1 }",
            "long tail",
        ),
        (
            "service = { dist = 'deterministic', value = 9 }, servers = 'infinite'",
            "regular services",
        ),
    ] {
        let found = network(&format!("{station}, routing = 'b'"), next).obstacle_to_time_tails();
        assert!(found.unwrap().contains(obstacle), "{station}");
    }
    let plain = network("service = RATE 3 }, routing = 'b'", next);
    assert_eq!(plain.obstacle_to_time_tails(), None);
}
