//! A Jordan chain as text.
