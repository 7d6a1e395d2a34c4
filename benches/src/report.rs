//! What was measured, and the ratios that matter.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Report {
    pub processor: String,
    pub cores: usize,
    pub leaves: u64,
    pub runs: usize,
    pub tasks: Vec<Task>,
    pub ratios: Vec<Ratio>,
}

/// One job, done by several entrants. Less is better.
#[derive(Serialize, Deserialize)]
pub struct Task {
    pub task: String,
    pub unit: String,
    pub results: Vec<Spread>,
}

#[derive(Serialize, Deserialize)]
pub struct Spread {
    pub who: String,
    pub median: f64,
    pub min: f64,
    pub max: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Ratio {
    pub what: String,
    pub value: f64,
}

/// Four digits are more than the machine can repeat.
fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

impl Spread {
    pub fn of(who: &str, mut samples: Vec<f64>) -> Self {
        samples.sort_by(f64::total_cmp);
        let [min, median, max] =
            [0, samples.len() / 2, samples.len() - 1].map(|i| rounded(samples[i]));
        Self { who: who.into(), median, min, max }
    }
}

impl Report {
    pub fn task(&mut self, task: &str, unit: &str, results: Vec<Spread>) {
        println!("\n{task}, {unit}");
        for Spread { who, median, min, max } in &results {
            println!("  {who:52} {median:>10}   ({min} to {max})");
        }
        self.tasks.push(Task { task: task.into(), unit: unit.into(), results });
    }

    /// Records figures that were taken once.
    pub fn figures(&mut self, task: &str, unit: &str, figures: &[(&str, f64)]) {
        let results = figures.iter().map(|&(who, value)| Spread::of(who, vec![value]));
        self.task(task, unit, results.collect());
    }

    pub fn ratio(&mut self, what: &str, value: f64) {
        self.ratios.push(Ratio { what: what.into(), value: rounded(value) });
    }

    pub fn print_ratios(&self) {
        println!("\nratios of medians");
        for Ratio { what, value } in &self.ratios {
            println!("  {what:78} {value:>8.2}");
        }
    }
}
