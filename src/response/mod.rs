//! Temporal coupled-mode theory: how a design responds.
