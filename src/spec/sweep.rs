//! `[sweep]`.
