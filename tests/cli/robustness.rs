//! Bad input and hostile surroundings.
