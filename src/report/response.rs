//! A response as text, CSV and plots.
