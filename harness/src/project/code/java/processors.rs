//! The annotation processors that are modules of the project's own build.

use std::collections::BTreeSet;

use super::{Classes, Scans};
use crate::base::source::c_like::is_word_letter;
use crate::idl::model::Code;
use crate::project::code::{Candidates, text_of};

/// Where a module lists its processors, as `javax.annotation.processing.Processor` describes.
const SERVICES: &str = "src/main/resources/META-INF/services/javax.annotation.processing.Processor";

pub struct Processor {
    pub class: String,
    pub code: Code,
    /// The qualified names in its sources, also inside strings. Among them are the annotations that it acts on, and the
    /// classes that the code which it writes will use.
    pub names: BTreeSet<String>,
}

/// None if Gradle has been run, since what they wrote is then among the sources.
pub fn find(candidates: &Candidates, scans: &Scans) -> Vec<Processor> {
    let mut found = Vec::new();
    let own = candidates.places.first().filter(|_| candidates.generated.is_empty());
    for place in own.into_iter().flat_map(|place| place.processors()) {
        let listed = text_of(&place.module().folder.join(SERVICES));
        let candidates = Candidates::gather(&[], vec![place], &[], None, &[]);
        let classes = Classes::new(&candidates, scans, BTreeSet::new()).whole().without_processors();
        for class in listed.lines().filter_map(|line| line.split('#').next()).map(str::trim) {
            let code = class.rsplit_once('.').and_then(|(package, name)| classes.find(package, name));
            let Some(code) = code.filter(|code| !code.sources.is_empty()) else { continue };
            let text: String = code.sources.iter().map(|file| text_of(file) + "\n").collect();
            let runs = text.split(|letter| !is_word_letter(letter) && letter != '.');
            let names = runs.filter(|run| run.contains('.')).map(str::to_owned).collect();
            found.push(Processor { class: class.to_owned(), code, names });
        }
    }
    found
}
