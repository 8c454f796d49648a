//! `explain`.

use super::{Verdict, print};
use crate::base::error::Result;
use crate::base::source::Diagnostic;
use crate::parcel::status::{exception_name, known_status};
use crate::rules::errors::{self, Entry};
use crate::rules::{Rule, catalogue};

/// Of `binder/Status.h`.
const TRANSACTION_FAILED: i32 = -129;

#[derive(clap::Args)]
pub struct Args {
    /// The rule that a finding names, or the text or number of an error from a device; without it, list the rules
    #[arg(value_name = "RULE|TEXT", allow_negative_numbers = true)]
    words: Vec<String>,
    /// Print the whole catalogue as Markdown
    #[arg(long, conflicts_with = "words")]
    markdown: bool,
}

pub fn run(args: Args) -> Result<Verdict> {
    let asked = args.words.join(" ");
    let text = match catalogue::look_up(&asked) {
        _ if args.markdown => catalogue::page()?,
        _ if args.words.is_empty() => catalogue::all().map(|rule| format!("{}\n", rule.name)).collect(),
        Ok(rule) => rule_page(rule),
        Err(no_rule) => match &error_pages(&asked)[..] {
            [] if asked.starts_with(char::is_lowercase) && !asked.contains(' ') => return Err(no_rule.into()),
            [] => {
                let help = "give the whole line from logcat, and any `Caused by:` lines. If you have the parcel, \
                            `aidl-interop decode --reply TEXT` reads it";
                return Err(Diagnostic::new("this is neither a rule nor an error that is known here")
                    .help(help)
                    .into());
            }
            pages => pages.join("\n\n"),
        },
    };
    print(|out| out.write_all(text.as_bytes())).map(|()| Verdict::AllIsWell)
}

fn page(title: &str, parts: &[(&str, &str)]) -> String {
    let parts = parts.iter().filter(|(_, text)| !text.is_empty());
    parts.fold(format!("{title}\n"), |page, (title, text)| {
        let space = if text.starts_with('\n') { "" } else { " " };
        format!("{page}\n{title}:{space}{}\n", text.trim_end())
    })
}

fn names(rules: &[Rule]) -> String {
    Vec::from_iter(rules.iter().map(|rule| rule.name())).join(", ")
}

fn rule_page(rule: Rule) -> String {
    let entry = rule.entry();
    let parts = [
        ("What happens", entry.what.trim()),
        ("Why", entry.why.trim()),
        ("What to do", entry.advice.trim()),
        ("See also", &names(&entry.see)),
    ];
    page(rule.name(), &parts)
}

fn error_page(entry: &Entry) -> String {
    let causes: String = entry.causes.iter().map(|cause| format!("\n  - {cause}")).collect();
    let parts = [
        ("What it means", entry.meaning.as_str()),
        ("Usual causes", &causes),
        ("To tell them apart", &entry.check),
        ("Comes from", &entry.source),
        ("See also", &names(&entry.see)),
    ];
    page(&entry.title, &parts)
}

/// A page for each error that `text` mentions. Numbers are looked up only if its words say nothing.
fn error_pages(text: &str) -> Vec<String> {
    let pages: Vec<_> = errors::mentioned_in(text).map(error_page).collect();
    if !pages.is_empty() {
        return pages;
    }
    let of_number = |number: i32| {
        let meanings = [
            known_status(number).map(|name| ("As the status of a transaction", name)),
            exception_name(number).map(|name| ("As the first word of a reply", name)),
            (number == TRANSACTION_FAILED).then_some(("In a native `Status`", "EX_TRANSACTION_FAILED")),
        ];
        let mut pages = Vec::from_iter(meanings.iter().flatten().map(|(role, name)| {
            let entries: String =
                errors::mentioned_in(name).map(|entry| format!("\n{}", error_page(entry))).collect();
            format!("{role}, {number} ({number:#x}) is {name}.\n{entries}")
        }));
        if pages.is_empty() && (-libc::EHWPOISON..0).contains(&number) {
            let errno = std::io::Error::from_raw_os_error(-number);
            pages.push(format!("As the status of a transaction, {number} is a negated errno: {errno}.\n"));
        }
        pages
    };
    errors::numbers_in(text).into_iter().flat_map(of_number).collect()
}
