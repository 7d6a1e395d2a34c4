//! Progress bars. They are drawn only on a terminal, and only once the work has proved long.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

const QUIET_FOR: Duration = Duration::from_millis(300);
const TICK: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
pub enum Unit {
    Bytes,
    Items,
}

#[derive(Clone)]
pub struct Progress {
    bar: ProgressBar,
    started: Instant,
}

impl Progress {
    pub fn new(doing: &'static str, unit: Unit, total: Option<u64>) -> Self {
        let template = match (unit, total) {
            (Unit::Bytes, Some(_)) => "{msg} {wide_bar} {percent}%  {bytes_per_sec}  {eta} left",
            (Unit::Bytes, None) => "{msg} {spinner} {bytes}  {bytes_per_sec}",
            (Unit::Items, Some(_)) => "{msg} {wide_bar} {percent}%  {per_sec:0}  {eta} left",
            (Unit::Items, None) => "{msg} {spinner} {elapsed}",
        };
        let style = ProgressStyle::with_template(template).expect("the templates are well formed");
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden());
        let bar = bar.with_style(style).with_message(doing).with_finish(ProgressFinish::AndClear);
        Self { bar, started: Instant::now() }
    }

    pub fn set(&self, done: u64) {
        if self.bar.is_hidden() && self.started.elapsed() > QUIET_FOR {
            self.show();
        }
        self.bar.set_position(done);
    }

    pub fn set_of(&self, done: u64, total: u64) {
        self.bar.set_length(total);
        self.set(done);
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }

    /// Draws it from now on, even while nothing is reported.
    pub fn show(&self) {
        self.bar.set_draw_target(ProgressDrawTarget::stderr());
        if !self.bar.is_hidden() {
            self.bar.enable_steady_tick(TICK);
        }
    }
}
