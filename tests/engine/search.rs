//! Runs a seeded test over a range of seeds.

use std::ops::Range;
use std::panic::{RefUnwindSafe, catch_unwind};

/// The first failure is told in full, and so many by their first line.
const HEADLINES: usize = 20;

/// Gives the seeds that fail. The environment `variable`, as `17` or `0..5000`, replaces `default`.
pub fn failing_seeds(
    variable: &str,
    default: Range<u64>,
    run: impl Fn(u64) -> Result<(), String> + RefUnwindSafe,
) -> Vec<u64> {
    let number = |text: &str| text.parse::<u64>().expect("a seed, or FIRST..END");
    let seeds = std::env::var(variable).map_or(default, |text| match text.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => number(&text)..number(&text) + 1,
    });
    let mut failed = Vec::new();
    for seed in seeds {
        if let Err(report) = catch_unwind(|| run(seed)).unwrap_or(Err("it panicked".into())) {
            match failed.len() {
                0 => println!("seed {seed}: {report}"),
                1..HEADLINES => println!("seed {seed}: {}", report.lines().next().unwrap()),
                _ => {}
            }
            failed.push(seed);
        }
    }
    failed
}
