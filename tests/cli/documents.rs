//! The manual: its commands run, and its links lead somewhere.

use std::path::{Path, PathBuf};

use crate::common::Workspace;

/// Pages whose commands need only configs/ and the specs that they show.
const SELF_CONTAINED: [&str; 7] =
    ["README.md", "tutorial.md", "models.md", "spec.md", "search.md", "proofs.md", "spectrum.md"];

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = std::fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let paths = docs
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"))
        .chain([root.join("README.md")]);
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

/// The language and text of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

#[cfg(unix)]
#[test]
fn the_commands_that_the_manual_shows_work() {
    let binary = Path::new(env!("CARGO_BIN_EXE_hep-search")).parent().unwrap().display();
    let path = format!("{binary}:{}", std::env::var("PATH").unwrap());
    let mut ran = 0;
    for (page, text) in pages() {
        let (work, whole) =
            (Workspace::new(), SELF_CONTAINED.iter().any(|name| page.ends_with(name)));
        std::os::unix::fs::symlink(
            concat!(env!("CARGO_MANIFEST_DIR"), "/configs"),
            work.path("configs"),
        )
        .unwrap();
        for (language, block) in blocks(&text) {
            // A spec that names itself in its first line is saved under that name.
            if let Some(name) = block
                .lines()
                .next()
                .and_then(|line| line.strip_prefix("# "))
                .filter(|name| name.ends_with(".toml"))
            {
                work.write(name, block);
            }
            for line in block
                .lines()
                .filter(|_| language == "sh")
                .map(|line| line.replace("cargo run --release --", "hep-search"))
            {
                if line.starts_with("hep-search ") {
                    // Elsewhere the files are the reader's own, so only the flags are checked.
                    let command = if whole {
                        line.clone()
                    } else {
                        format!("hep-search() {{ command hep-search \"$@\" --help; }}; {line}")
                    };
                    let output = std::process::Command::new("bash")
                        .args(["-c", &command])
                        .env("PATH", &path)
                        .current_dir(work.path(""))
                        .output()
                        .unwrap();
                    assert!(
                        output.status.success(),
                        "{}: {line}\n{}",
                        page.display(),
                        String::from_utf8_lossy(&output.stderr)
                    );
                    ran += 1;
                }
            }
        }
    }
    assert!(ran > 20);
}

#[test]
fn every_link_leads_to_a_file_and_the_readme_lists_every_page() {
    let readme = pages().pop().unwrap().1;
    for (page, text) in pages() {
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(
            name == "README.md" || readme.contains(&format!("(docs/{name})")),
            "the README does not list {name}"
        );
        for link in text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(
                link.is_empty() || link.contains("://") || page.with_file_name(link).exists(),
                "{name} links to {link}"
            );
        }
    }
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

#[test]
fn each_folder_uses_only_those_that_the_architecture_puts_below_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = std::fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let layers: Vec<&str> = page
        .lines()
        .filter_map(|line| Some(line.strip_prefix("| `")?.split_once("/` |")?.0))
        .collect();
    let folders = std::fs::read_dir(root.join("src"))
        .unwrap()
        .filter(|e| e.as_ref().unwrap().path().is_dir());
    assert_eq!(layers.len(), folders.count());
    for (depth, layer) in layers.iter().enumerate() {
        for path in sources(&root.join("src").join(layer)) {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            for above in &layers[..depth] {
                assert!(
                    !code.contains(&format!("crate::{above}::")),
                    "{} uses {above}",
                    path.display()
                );
            }
        }
    }
}

#[test]
fn completions_and_the_schema_are_printed() {
    let work = Workspace::new();
    assert!(work.run(&["completions", "bash"]).stdout.contains("--starts"));
    assert_eq!(work.json(&["schema"])["required"][0], "target");
    assert_eq!(
        work.run(&["--version"]).stdout.trim(),
        concat!("hep-search ", env!("CARGO_PKG_VERSION"))
    );
}
