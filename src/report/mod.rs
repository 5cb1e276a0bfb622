//! Tables, CSV, plots and HTML. Everything here returns text; nothing prints.

pub mod chain;
pub mod classification;
pub mod compare;
pub mod design_page;
pub mod html;
pub mod maxwell;
pub mod modes;
pub mod plot;
pub mod response;
pub mod sweep;
