//! Designs side by side: for the terminal, and as CSV, JSON, Markdown, LaTeX and HTML.

mod data;
mod markup;
mod page;
mod sheet;
mod terminal;

pub use data::{csv, json};
pub use markup::{latex, markdown};
pub use page::html;
pub use sheet::Sheet;
pub use terminal::text;
