//! A sweep's progress: a bar on a terminal, and a plain line now and then in a log.

use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::interrupt;
use crate::cli::terminal::Terminal;
use crate::run::sweep::Observer;

/// A log gets its first line after the shorter time; the pauses then grow to the longer.
const FIRST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

pub struct Progress<'a> {
    terminal: &'a Terminal,
    bar: Option<ProgressBar>,
    began: Instant,
    next_line: Mutex<Duration>,
    resumed: usize,
    pending: usize,
}

fn clock(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    format!("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60)
}

impl<'a> Progress<'a> {
    pub fn new(terminal: &'a Terminal, resumed: usize, pending: usize) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar}").ok();
        let shown = style.filter(|_| !terminal.quiet && std::io::stderr().is_terminal());
        let bar = shown.map(|style| ProgressBar::new((resumed + pending) as u64).with_style(style));
        Self {
            terminal,
            bar,
            began: Instant::now(),
            next_line: FIRST_PAUSE.into(),
            resumed,
            pending,
        }
    }

    fn line(&self, done: usize, elapsed: Duration) -> String {
        let (finished, total, seconds) =
            (self.resumed + done, self.resumed + self.pending, elapsed.as_secs_f64());
        let left = if done == 0 {
            "unknown".into()
        } else {
            clock(seconds * (self.pending - done) as f64 / done as f64)
        };
        format!(
            "{finished}/{total} points ({}%), elapsed {}, ETA {left}",
            100 * finished / total.max(1),
            clock(seconds)
        )
    }
}

impl Observer for Progress<'_> {
    fn tick(&self, done: usize) {
        let elapsed = self.began.elapsed();
        let mut next_line = self.next_line.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(bar) = &self.bar {
            bar.set_position((self.resumed + done) as u64);
            bar.set_message(self.line(done, elapsed));
        } else if elapsed >= *next_line {
            *next_line = elapsed + elapsed.min(LONGEST_PAUSE);
            self.terminal.note(self.line(done, elapsed));
        }
    }

    fn interrupted(&self) -> bool {
        interrupt::requested()
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
