//! rsbinder-aidl as a program: `rsbinder-generator INCLUDE OUTPUT (FILE VERSION HASH)…`.
//!
//! VERSION and HASH may be empty. Each error is one line on standard output: `error`, file, line and message,
//! with tabs between them.

use std::process::ExitCode;

use miette::Diagnostic;
use rsbinder_aidl::Builder;

fn main() -> ExitCode {
    // The generator panics on some AIDL. That is an answer, and should leave no core dump.
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        print(panic);
        std::process::exit(101);
    }));
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [include, output, sources @ ..] = &arguments[..] else { panic!("too few arguments") };
    let mut builder = Builder::new().include_dir(include).output(output).set_async_support(false);
    for [file, version, hash] in sources.as_chunks().0 {
        builder = builder.source(file);
        if let Ok(version) = version.parse() {
            builder = builder.version(version);
        }
        if !hash.is_empty() {
            builder = builder.hash(hash);
        }
    }
    let Err(error) = builder.generate() else { return ExitCode::SUCCESS };
    report(&error);
    ExitCode::FAILURE
}

fn report(error: &dyn Diagnostic) {
    if let Some(errors) = error.related() {
        return errors.for_each(report);
    }
    let label = error.labels().and_then(|mut labels| labels.next());
    let place = label.as_ref().and_then(|label| error.source_code()?.read_span(label.inner(), 0, 0).ok());
    let (file, line) = place.as_ref().map_or(("", 0), |at| (at.name().unwrap_or_default(), at.line() + 1));
    let detail = label.as_ref().and_then(|label| label.label());
    let message = detail.map_or_else(|| error.to_string(), |detail| format!("{error} ({detail})"));
    println!("error\t{file}\t{line}\t{}", message.replace('\n', " "));
}
