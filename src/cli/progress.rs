//! The progress bar of one search. It shows only on a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::interrupt;
use super::terminal::Terminal;
use crate::search::{Monitor, Progress, Stage};

pub struct Bar(ProgressBar);

impl Bar {
    pub fn new(terminal: &Terminal) -> Self {
        let bar = if terminal.quiet { ProgressBar::hidden() } else { ProgressBar::new(1) };
        let style = ProgressStyle::with_template(
            "{prefix:10} {wide_bar:.cyan/blue} {human_pos}/{human_len} {msg} {elapsed}",
        );
        Self(
            bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
                .with_finish(ProgressFinish::AndClear),
        )
    }

    pub fn clear(&self) {
        self.0.finish_and_clear();
    }
}

impl Monitor for Bar {
    fn progress(&self, Progress { stage, done, planned, roots }: Progress) {
        if self.0.is_hidden() {
            return;
        }
        let (verb, message) = match stage {
            Stage::Searching => ("searching", format!("starts, {roots} roots")),
            Stage::Optimising => ("optimising", "climbs".into()),
            Stage::Proving => ("proving", "roots".into()),
            Stage::Covering => ("covering", "of the bounds".into()),
            Stage::Following => ("following", format!("points, {roots} modes")),
            Stage::Surveying => ("surveying", "shifts at most, for growing modes".into()),
            Stage::Refining => ("refining", "finer grids".into()),
            Stage::Tracing => ("tracing", format!("points, {roots} curves")),
        };
        self.0.update(|state| {
            state.set_len(planned);
            state.set_pos(done);
        });
        self.0.set_prefix(verb);
        self.0.set_message(message);
    }

    fn interrupted(&self) -> bool {
        interrupt::requested()
    }
}
