//! The shell that every page shares, and the pieces that sections are made of.

use maud::{DOCTYPE, Markup, PreEscaped, html};

/// The page may load nothing from anywhere.
const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
/// The most characters of a source text that a page repeats.
const MAX_SOURCE: usize = 40_000;

/// A title, an introduction and sections, with links to each.
pub struct Page {
    title: String,
    introduction: Markup,
    sections: Vec<(String, Markup)>,
}

impl Page {
    pub fn new(title: impl Into<String>, introduction: Markup) -> Self {
        Self { title: title.into(), introduction, sections: Vec::new() }
    }

    pub fn section(mut self, heading: impl Into<String>, body: Markup) -> Self {
        self.sections.push((heading.into(), body));
        self
    }

    pub fn render(&self) -> String {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    title { (self.title) " · hep-search" }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body {
                    header {
                        h1 { (self.title) }
                        (self.introduction)
                        @if self.sections.len() > 1 {
                            nav {
                                @for (heading, _) in &self.sections {
                                    a href={ "#" (anchor(heading)) } { (heading) }
                                }
                            }
                        }
                    }
                    main {
                        @for (heading, body) in &self.sections {
                            section id=(anchor(heading)) { h2 { (heading) } (body) }
                        }
                    }
                    footer { "Written by hep-search " (env!("CARGO_PKG_VERSION")) }
                    script { (PreEscaped(include_str!("sort.js"))) }
                }
            }
        };
        page.into_string()
    }
}

/// "Design 2" is at `#design-2`.
fn anchor(heading: &str) -> String {
    heading.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "-")
}

/// A grid of plots, each given as its SVG text and a caption, which may be empty.
pub fn figures(plots: impl IntoIterator<Item = (String, String)>) -> Markup {
    html! {
        .figures {
            @for (svg, caption) in plots {
                figure {
                    (PreEscaped(svg))
                    @if !caption.is_empty() { figcaption { (caption) } }
                }
            }
        }
    }
}

/// A row of named values.
pub fn facts(facts: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>) -> Markup {
    html! {
        dl.facts {
            @for (name, value) in facts { div { dt { (name.as_ref()) } dd { (value.as_ref()) } } }
        }
    }
}

pub fn warning(text: &str) -> Markup {
    html! { p.warning { (text) } }
}

/// Preformatted text, such as a spec.
pub fn source(text: &str) -> Markup {
    let shown = text.char_indices().nth(MAX_SOURCE).map_or(text, |(end, _)| &text[..end]);
    html! {
        pre { (shown) }
        @if shown.len() < text.len() { p.note { "The text goes on; the saved result holds all of it." } }
    }
}
