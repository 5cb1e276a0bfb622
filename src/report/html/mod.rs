//! Self-contained HTML pages. They are written with maud, which escapes every interpolated text.

mod page;
mod table;

pub use page::{Page, facts, figures, source, warning};
pub use table::{Cell, Table};
