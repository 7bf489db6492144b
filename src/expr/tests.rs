use std::collections::{BTreeMap, HashMap};
use std::process::Command;

use proptest::prelude::*;
use serde::Deserialize;

use super::limits::{DEEPEST, LONGEST_TEXT, MOST_LOOPS, MOST_OPERATORS};
use super::{Expression, Fault, Value, is_name};

fn value(text: &str) -> Result<Value, Fault> {
    Expression::parse(text)?.evaluate(&[])
}

fn shown(text: &str) -> String {
    value(text).map_or_else(|fault| fault.to_string(), |value| value.to_string())
}

fn assert_refused(cases: &[(&str, &str)]) {
    for (text, words) in cases {
        let start: String = text.chars().take(60).collect();
        let message = value(text).expect_err(&start).to_string();
        assert!(message.contains(words), "{start}: {message}");
        assert!(message.len() < 500, "{start}");
    }
}

#[derive(Deserialize)]
struct Cases {
    names: HashMap<String, String>,
    cases: Vec<Case>,
}

/// tests/programs/expression_cases.py describes the fields.
#[derive(Deserialize)]
struct Case {
    text: String,
    python: String,
    expected: String,
}

/// Requires the expected outcome of each random expression, and counts how the outcomes stand to plain CPython's.
fn compare_with_cpython(kind: &str, count: usize) -> BTreeMap<String, usize> {
    let script = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/programs/expression_cases.py"
    );
    let arguments = [script, kind, &count.to_string()];
    let output = Command::new("python3").args(arguments).output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let Cases { names, cases } = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(cases.len(), count);
    let mut counts = BTreeMap::new();
    for Case {
        text,
        python,
        expected,
    } in cases
    {
        let ours = Expression::parse(&text).and_then(|expression| {
            let given = expression
                .names()
                .iter()
                .map(|name| value(&names[&name.text]).unwrap());
            expression.evaluate(&given.collect::<Vec<_>>())
        });
        let verdict = match (ours, expected.strip_prefix("limit: ")) {
            (Ok(value), _) => {
                assert_eq!(value.to_string(), expected, "{text}");
                if expected == python {
                    "equal"
                } else {
                    "last bit"
                }
            }
            (Err(_), limit) if python == "refused" && (limit.is_some() || expected == python) => {
                "both refuse"
            }
            (Err(fault), Some(limit)) if fault.to_string().contains(limit) => &expected,
            (Err(fault), _) => {
                panic!("{text}: expected {expected}, and CPython gives {python}: {fault}")
            }
        };
        *counts.entry(verdict.to_owned()).or_default() += 1;
    }
    println!("{counts:#?}");
    counts
}

#[test]
fn ten_thousand_random_expressions_mean_what_they_do_in_cpython() {
    let counts = compare_with_cpython("mixed", 10_000);
    assert!(counts["equal"] > 7000 && counts["both refuse"] > 500);
    assert!(counts.get("last bit").is_none_or(|&count| count <= 5));
}

/// "last bit" counts the cases in which the platform's function misses the nearest float.
#[test]
fn exponentials_logarithms_and_powers_are_the_nearest_floats() {
    let counts = compare_with_cpython("elementary", 2000);
    assert!(counts["equal"] > 1980);
}

#[test]
fn the_corners_of_python_have_its_values() {
    for (text, expected) in [
        (
            "-7 // 2, -7 % 2, 7 % -2, -7.5 // 2, 6.0 % -2",
            "(-4, 1, -1, -4.0, -0.0)",
        ),
        (
            "-2 ** 2, (-2) ** -1, (-2) ** 63, (-1) ** (10 ** 18 + 1)",
            "(-4, -0.5, -9223372036854775808, -1)",
        ),
        (
            "round(2.5), round(2.675, 2), round(25, -1), round(-0.4, 0)",
            "(2, 2.67, 20, -0.0)",
        ),
        (
            "round(25.0, -1), round(50.0, -2), round(50.5, -2), round(0.5, 0)",
            "(20.0, 0.0, 100.0, 0.0)",
        ),
        (
            "2 ** 53 + 1 > 2.0 ** 53, 9007199254740993 / 3",
            "(True, 3002399751580331.0)",
        ),
        (
            "sum([0.1] * 10), log(1000, 10), 1e16, 1e-5",
            "(0.9999999999999999, 2.9999999999999996, 1e+16, 1e-05)",
        ),
        ("0 or 'a', [] and 1 / 0, 2 < 1 < 1 / 0", "('a', [], False)"),
        (
            "any(1 / x for x in [1, 0]), 2 in (x + 1 for x in [1])",
            "(True, True)",
        ),
        (
            "[x for x in [[1, 2]] for x in x], range(5)[::-2]",
            "([1, 2], range(4, -2, -2))",
        ),
        ("\n   1 +  # one\n\t2\n", "3"),
    ] {
        assert_eq!(shown(text), expected);
    }
}

#[test]
fn names_come_once_each_in_order_of_appearance() {
    let text = "b if a else sum(i * c for i in i) + desk.wait.p95 * measure('front desk.wait') + b + log.µ";
    let expression = Expression::parse(text).unwrap();
    let names = expression
        .names()
        .iter()
        .map(|name| (name.text.as_str(), name.is_measure));
    let expected = [
        "b",
        "a",
        "c",
        "i",
        "desk.wait.p95",
        "front desk.wait",
        "log.µ",
    ];
    assert!(names.eq(expected.map(|name| (name, name.contains(' ')))));
    assert!(["rate", "_x1", "µ", "type"].into_iter().all(is_name));
    let others = [
        "", "lambda", "True", "min", "measure", "a.b", "a b", " a", "(a)", "1a", "a-b",
    ];
    assert!(!others.into_iter().any(is_name));
}

#[test]
fn a_fault_points_at_its_place() {
    let expression = Expression::parse("2 *\n  (µ + agnets) / 3").unwrap();
    assert_eq!(
        expression
            .unknown(&expression.names()[1], &["rate", "agents"])
            .to_string(),
        "unknown name \"agnets\"; did you mean \"agents\"?\n    (µ + agnets) / 3\n         ^^^^^^"
    );
    assert_eq!(
        shown("1 + 6 / 0 - 2"),
        "division by zero\n    1 + 6 / 0 - 2\n        ^^^^^"
    );
    let fault = expression
        .evaluate(&[Value::Float(f64::NAN), Value::Int(1)])
        .unwrap_err();
    assert!(fault.to_string().starts_with("this is nan"));
    let long = shown(&format!("[{0} 1 // 0, {0}]", "1, ".repeat(500)));
    let lines: Vec<_> = long.lines().collect();
    assert_eq!(lines[1].find("1 // 0"), lines[2].find("^^^^^^"));
}

#[test]
fn what_is_outside_the_subset_is_refused_by_name() {
    assert_refused(&[
        ("2 ^ 3", "write ** for a power"),
        ("lambda x: x", "lambda is a keyword"),
        ("lambda / mu", "lambda is a keyword"),
        ("[1].count(1)", "methods and modules"),
        ("np.sqrt(2)", "write sqrt(...)"),
        ("sqr(2)", "did you mean \"sqrt\"?"),
        ("ln(2)", "log is the natural"),
        ("f'{1}'", "f-strings"),
        ("{1: 2}", "dictionaries"),
        ("None", "None is not"),
        ("1 is 1", "write =="),
        ("2j", "complex"),
        ("[*[1]]", "unpacking"),
        ("max([], default=0)", "arguments with names"),
        ("abs(1, 2)", "at most 1 argument"),
        ("max", "max is a function"),
        ("2(3)", "is a * missing"),
        ("(x for x in [1])", "square brackets"),
        ("[x.y for x in [1]]", "no attributes"),
        ("measure(1)", "one name in quotes"),
        ("'a' + 'b'", "can only be compared"),
        (" ", "empty"),
        ("1 +", "ends too soon"),
        ("(1 + 2", "never closed"),
        ("5%", "write 5% as 0.05"),
        ("1 = 1", "write =="),
        ("1 && 1", "as words"),
        ("2 x", "an operator or a comma is missing"),
        ("desk.wait.p99.9", "measure(\"...\")"),
        ("desk.class.wait", "measure(\"...\")"),
        ("[0] * 2.0", "2.0 is a float"),
        ("[1, 2][2]", "out of range for 2 items"),
        ("[y for x in [1] if y for y in [1]]", "before its for"),
    ]);
}

#[test]
fn what_is_too_large_is_refused_with_its_limit() {
    let items = "at most 1,000,000 items";
    let steps = "more than 5,000,000 steps";
    assert_refused(&[
        ("9 ** 9 ** 9", "64 bits"),
        ("9223372036854775808", "64 bits"),
        ("round(1e19)", "64 bits"),
        ("1e308 * 10", "too large for a float"),
        ("1e999", "too large for a float"),
        ("(-8) ** (1 / 3)", "complex"),
        ("[0] * 10 ** 9", items),
        ("range(10 ** 18)", items),
        ("[[[0] * 1000] * 1000] * 1000", items),
        ("[[0] * 2000 for i in range(2000)]", items),
        (
            "[[a] * 200 for a in [[b] * 200 for b in [[0] * 200]]]",
            items,
        ),
        ("sum(1 for i in range(9999) for j in range(9999))", steps),
        ("[a == a for a in [[0] * 9999] for i in range(9999)]", steps),
        (&" ".repeat(LONGEST_TEXT + 1), "longer than 2,500,000 bytes"),
    ]);
    assert_eq!(shown("[] * 10 ** 18"), "[]");
}

#[test]
fn long_lists_and_long_sums_work() {
    let made = "sum([2 * i + 1 for i in range(100_000)] + [0.0] * 100_000)";
    assert_eq!(shown(made), "10000000000.0");
    assert_eq!(
        shown(&format!("sum([{}])", "-0.5,".repeat(100_000))),
        "-50000.0"
    );
    assert_eq!(
        shown(&format!("1{}", " + 1".repeat(MOST_OPERATORS))),
        "2001"
    );
    assert_eq!(shown(&format!("{}3", "0 or ".repeat(MOST_OPERATORS))), "3");
}

/// What stands before and after an operand, at each level of a nest.
const NESTS: [(&str, &str); 21] = [
    ("(", ")"),
    ("[", "]"),
    ("-", ""),
    ("not ", ""),
    ("1**", ""),
    ("abs(", ")"),
    ("1 if 0 else ", ""),
    ("", "[0]"),
    ("", "()"),
    ("", ".a"),
    ("", "+1"),
    ("lambda a, b: ", ""),
    ("yield 1, ", ""),
    ("(],", ""),
    ("f'{", "}'"),
    ("await ", ""),
    ("*", ""),
    ("{1: ", "}"),
    ("(", "+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1)"),
    ("sum(x for x in [", "])"),
    ("[", " for x in [1]]"),
];

#[test]
fn no_nesting_overflows_a_stack_of_two_megabytes() {
    let check = || {
        for (before, after) in NESTS {
            let nested = |depth| format!("{}1{}", before.repeat(depth), after.repeat(depth));
            for depth in [DEEPEST / 3, DEEPEST - 1, MOST_OPERATORS - 1] {
                assert!(!shown(&nested(depth)).is_empty());
            }
            let message = shown(&nested(50_000));
            assert!(
                message.contains("more than 100 deep") || message.contains("more than 2,000"),
                "{message}"
            );
        }
        let loops = |count| format!("[1{}]", " for x in [1]".repeat(count));
        assert_eq!(shown(&loops(MOST_LOOPS)), "[1]");
        assert_refused(&[(&loops(MOST_LOOPS + 1), "more than 100 loops")]);
        assert_eq!(shown(&format!("{}1", "-".repeat(DEEPEST))), "1");
        assert_refused(&[(
            &format!("{}1", "-".repeat(DEEPEST + 1)),
            "more than 100 deep",
        )]);
        // Each parameter can wrap the list of the one before.
        let wrap = Expression::parse("[a]").unwrap();
        let wrapped = (0..=DEEPEST).try_fold(Value::Int(0), |inner, _| wrap.evaluate(&[inner]));
        assert!(
            wrapped
                .unwrap_err()
                .to_string()
                .contains("more than 100 deep")
        );
    };
    let thread = std::thread::Builder::new().stack_size(2 << 20).spawn(check);
    thread.unwrap().join().unwrap();
}

const PIECES: [&str; 32] = [
    "(", ")", "[", "]", "{", ",", ":", ".", "'", "\\", "\n", "\r", "#", "é", "\0", "f'", "1",
    "0.5", "x", "-", "*", "/", "<", "=", " ", " for ", " in ", " if ", " else ", "lambda", "max",
    "range",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(29),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_gives_a_value_or_a_message_that_is_safe_to_print(
        pieces in prop::collection::vec(prop::sample::select(&PIECES[..]), 0..10)
    ) {
        let message = shown(&pieces.concat());
        prop_assert!(!message.is_empty() && message.lines().count() <= 3);
        prop_assert!(!message.contains(|letter: char| letter.is_control() && letter != '\n'));
    }
}
