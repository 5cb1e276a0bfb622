//! `hep-search new`.

use super::terminal::{Exit, Failure, Outcome, Terminal};
use crate::expr::{quote, suggest};
use crate::report::layout::columns;
use crate::spec::Spec;

macro_rules! templates {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../../configs/", $name, ".toml")))),*] };
}

/// The files of configs/, so that an installed binary has them too.
const TEMPLATES: &[(&str, &str)] = templates![
    "ep2",
    "ep3",
    "ep7",
    "ep14",
    "chain",
    "microrings",
    "blocks",
    "partial",
    "strongest",
    "passive-ports",
    "chain-sweep",
    "lindblad",
    "oscillators",
    "floquet",
    "absorber",
    "rods",
    "phc-dimer",
    "phc-ep3",
];

/// Print a commented starter spec; without a name, list them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hep-search new ep7 > ep7.toml")]
pub struct Args {
    /// The template, such as ep2 or ep7
    template: Option<String>,
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let Some(wanted) = args.template else {
        let describe = |&(name, text): &(&str, &str)| {
            vec![
                name.to_owned(),
                Spec::parse(text, name)
                    .ok()
                    .and_then(|spec| spec.description())
                    .unwrap_or_default(),
            ]
        };
        let rows: Vec<Vec<String>> = TEMPLATES.iter().map(describe).collect();
        let listed: Vec<_> = rows
            .iter()
            .map(|row| serde_json::json!({ "template": row[0], "description": row[1] }))
            .collect();
        terminal.result(&listed, || columns(&rows, usize::MAX).unwrap_or_default())?;
        return Ok(Exit::Done);
    };
    let Some((name, text)) = TEMPLATES
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(wanted.trim_end_matches(".toml")))
    else {
        let names: Vec<&str> = TEMPLATES.iter().map(|&(name, _)| name).collect();
        let close =
            suggest(&wanted, names.iter().copied()).map(|close| close + " ").unwrap_or_default();
        return Err(Failure::input(format!(
            "there is no template {}; {close}The templates are {}",
            quote(&wanted),
            names.join(", ")
        )));
    };
    terminal
        .result(&serde_json::json!({ "template": name, "spec": text }), || (*text).to_owned())?;
    Ok(Exit::Done)
}
