//! Exact arithmetic over the rationals with i and square roots adjoined.
