//! `explain`.

use super::{Verdict, print};
use crate::base::error::Result;
use crate::rules::catalogue;

#[derive(clap::Args)]
pub struct Args {
    /// The rule that a finding names; without it, list them all
    rule: Option<String>,
    /// Print the whole catalogue as Markdown
    #[arg(long, conflicts_with = "rule")]
    markdown: bool,
}

pub fn run(args: Args) -> Result<Verdict> {
    let text = match args.rule {
        _ if args.markdown => catalogue::page()?,
        None => catalogue::all().map(|rule| format!("{}\n", rule.name)).collect(),
        Some(name) => {
            let rule = catalogue::look_up(&name)?.entry();
            let see = Vec::from_iter(rule.see.iter().map(|other| other.name())).join(", ");
            let parts = [
                ("What happens", &rule.what),
                ("Why", &rule.why),
                ("What to do", &rule.advice),
                ("See also", &see),
            ];
            let parts = parts.iter().filter(|(_, text)| !text.is_empty());
            parts.fold(format!("{name}\n"), |page, (title, text)| {
                format!("{page}\n{title}: {}\n", text.trim())
            })
        }
    };
    print(|out| out.write_all(text.as_bytes())).map(|()| Verdict::AllIsWell)
}
