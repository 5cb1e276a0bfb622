//! The exact classifier.
