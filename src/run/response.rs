//! The response of a stored design.
