//! Ctrl-C and SIGTERM: the first asks the work to stop and save, the second ends the process.

use std::sync::atomic::{AtomicBool, Ordering};

use super::terminal::Exit;

static REQUESTED: AtomicBool = AtomicBool::new(false);

/// Catches the signals from now on. Only commands that poll [`requested`] call it.
pub fn install() {
    // Installing twice fails harmlessly; so does a system without handlers, where signals just kill.
    let _ = ctrlc::set_handler(|| {
        if REQUESTED.swap(true, Ordering::Relaxed) {
            std::process::exit(Exit::Interrupted as i32);
        }
    });
}

pub fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}
