//! Tables, CSV, plots and HTML. Everything here returns text; nothing prints.

pub mod chain;
pub mod classification;
pub mod html;
pub mod plot;
pub mod response;
