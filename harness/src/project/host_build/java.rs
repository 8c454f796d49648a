//! Java programs and libraries.

use super::{Builder, Built, absolute, compile};
use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::{files, progress, tool};
use crate::platform::java::Framework;
use crate::project::graph::Target;

/// Compiles to a folder of classes. The dependencies' classes are added to the class path when it is started.
pub fn build(builder: &Builder, target: &Target) -> Result<Built> {
    let mut sources = absolute(&target.sources)?;
    let generated = builder.generated(target)?;
    sources.extend(generated.iter().flat_map(|folder| files::with_extension(folder, "java")));
    if sources.is_empty() {
        return Ok(Built::default());
    }
    let java = builder.toolchain.for_java_programs().for_compiling_java().java()?;
    let libraries = builder.inherited(target)?;
    let mut key =
        libraries.iter().fold(Key::default().with(&java.key), |key, library| key.with_entry(library));
    for source in &sources {
        key = key.with(source.file_name().unwrap_or_default().as_encoded_bytes());
        key = key.with(tool::read(source)?);
    }
    let entry = builder.toolchain.cache.entry(Area::Builds, "classes", &key, |folder| {
        let _step = progress::step(format!("Compiling {}", target.name));
        compile(target, java.javac(Framework::Whole, &libraries)?.arg("-d").arg(folder).args(&sources))
    })?;
    Ok(Built::of(entry))
}
