//! Tables, CSV, plots and HTML. Everything here returns text; nothing prints.

pub mod caveats;
pub mod chain;
pub mod classification;
pub mod compare;
mod completeness;
pub mod curves;
pub mod design_page;
pub mod designs_csv;
pub mod designs_text;
pub mod html;
pub mod layout;
pub mod maxwell;
pub mod modes;
pub mod outline;
pub mod plot;
pub mod response;
pub mod sweep;
pub mod views;
