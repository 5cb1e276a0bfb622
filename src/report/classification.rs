//! A classification as text.
