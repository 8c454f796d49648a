//! Recovers AIDL from compiled code: a jar, an aar, an apk or a dex.
//!
//! `trace` follows the bytecode of stubs and proxies, `interfaces` and `signature` read methods from that, and `model`
//! makes declarations of those.

mod class;
mod class_root;
mod framework;
mod interfaces;
mod model;
mod names;
mod parcelables;
mod shape;
mod signature;
#[cfg(test)]
pub mod tests;
mod trace;
mod types;

use std::collections::BTreeMap;
use std::io::{self, Cursor};
use std::path::{Path, PathBuf};

use self::class::{Class, Classes};
pub use self::framework::FrameworkJar;
use self::interfaces::Interface;
pub use self::model::{Gap, Recovery};
use crate::base::error::{Error, Result};
use crate::base::files::{has_extension, real};
use crate::base::source::{Span, read_up_to};
use crate::idl::aidl;
use crate::idl::model::{Code, Decl, DeclKind, JvmCode, Model};
use crate::platform::{Toolchain, jar};
use crate::stacks::{Handwritten, Stack};

const EXTENSIONS: [&str; 4] = ["jar", "aar", "apk", "dex"];
/// An apk is mostly resources, which are never unpacked.
const MOST_MIB: usize = 1024;

pub struct Binary {
    /// As messages spell it.
    pub name: String,
    path: PathBuf,
    /// Whether its code is Dalvik's, which is read and cannot be run.
    is_dex: bool,
    classes: Classes,
    /// By their descriptors.
    interfaces: BTreeMap<String, Interface>,
    /// What the AIDL files in it declare.
    shipped: Model,
    /// The classes that use `Parcel` and could not be read.
    pub unreadable: Vec<String>,
}

pub fn is_binary(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    !path.is_dir() && EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

impl Binary {
    pub fn read(path: &Path) -> Result<Self> {
        Self::read_if(path, |_| true).map(|binary| binary.expect("any classes are accepted"))
    }

    /// `None` if no class of the library has one of `texts`. That is much quicker to find out.
    pub fn read_if_it_mentions(path: &Path, texts: &[&str]) -> Result<Option<Self>> {
        // A newer `aidl` spells the descriptor with `$`.
        let spellings = texts.iter().flat_map(|text| [text.to_string(), text.replace('.', "$")]);
        Self::read_if(path, |classes| {
            spellings.clone().any(|text| classes.mentioning(&text).next().is_some())
        })
    }

    fn read_if(path: &Path, is_wanted: impl Fn(&Classes) -> bool) -> Result<Option<Self>> {
        let damaged = |cause: io::Error| Error::input(format!("cannot read {}: {cause}", path.display()));
        let bytes = read_up_to(path, MOST_MIB)?;
        // What a file holds decides, since a jar may hold dex code, and people rename an aar to unpack it.
        let (dexes, entries) = match bytes.starts_with(b"dex\n") {
            true => (vec![bytes], Vec::new()),
            false if has_extension(path, "dex") => {
                return Err(damaged(io::Error::other("it is no dex file")));
            }
            false => code_in(bytes).map_err(damaged)?,
        };
        let (mut classes, mut unreadable) = (Classes::default(), Vec::new());
        for (name, bytes) in entries {
            classes.add(name.trim_end_matches(".class").to_owned(), bytes);
        }
        // An apk may have class files among its resources, and a jar may have its classes as dex code too.
        let is_dex = !dexes.is_empty() && classes.mentioning("android/os/Parcel").next().is_none();
        if is_dex {
            let translated = Toolchain::open_with(&[])?.translate_dex(path, &dexes)?;
            unreadable = translated.failures;
            for bytes in translated.classes {
                match Class::parse(&bytes) {
                    Some(class) => classes.add(class.name, bytes),
                    None => unreadable.push("a class that dex2jar translated".to_owned()),
                }
            }
        }
        if !is_wanted(&classes) {
            return Ok(None);
        }
        let damaged = classes.mentioning("android/os/Parcel").filter(|name| classes.get(name).is_none());
        unreadable.extend(damaged.map(str::to_owned));
        unreadable.sort();
        unreadable.dedup();
        let (interfaces, shipped) = (interfaces::find(&classes), shipped_model(path));
        Ok(Some(Self {
            name: path.display().to_string(),
            path: path.to_owned(),
            is_dex,
            classes,
            interfaces,
            shipped,
            unreadable,
        }))
    }

    /// Gives this library's classes to the hand-written types of `model` that have no Java code of their own.
    pub fn lend_classes(&self, model: &mut Model) {
        for decl in model.decls.values_mut().filter(|decl| decl.is_hand_written()) {
            let has_class = !self.is_dex && self.classes.get(&names::class_of(decl)).is_some();
            let DeclKind::Opaque(opaque) = &mut decl.kind else { continue };
            for stack in java_stacks().filter(|_| has_class) {
                // Without a source or a library that has it, the search only hopes to fetch the class.
                let is_wanted =
                    |code: &Code| code.sources.is_empty() && code.jvm.needed_names.contains(&decl.name);
                if opaque.code.get(stack).is_none_or(is_wanted) {
                    opaque.code.insert(stack, self.code());
                }
            }
        }
    }

    fn code(&self) -> Code {
        let jvm = JvmCode { libraries: vec![real(&self.path)], ..JvmCode::default() };
        Code { other_files: jvm.libraries.clone(), jvm, ..Code::default() }
    }

    /// A class has no lines, so this only names it.
    fn span(&self, class: &str) -> Span {
        Span::of_file(format!("{}!/{class}", self.name))
    }
}

fn java_stacks() -> impl Iterator<Item = &'static str> {
    Stack::all()
        .iter()
        .filter(|stack| stack.facts().handwritten == Handwritten::JavaClass)
        .map(|it| it.name())
}

type Entries = Vec<(String, Vec<u8>)>;

/// The dex files and the class files of a zip file, with those of the jars in an aar.
fn code_in(archive: Vec<u8>) -> io::Result<(Vec<Vec<u8>>, Entries)> {
    let is_class = |name: &str| name.ends_with(".class") && !name.starts_with("META-INF/");
    let is_dex = |name: &str| name.starts_with("classes") && name.ends_with(".dex") && !name.contains('/');
    let (mut dexes, mut classes, mut room) = (Vec::new(), Vec::new(), jar::Room::default());
    let is_code = |name: &str| is_class(name) || is_dex(name) || jar::is_jar_of_aar(name);
    for (name, bytes) in room.unpack(Cursor::new(archive), is_code)? {
        match () {
            _ if is_class(&name) => classes.push((name, bytes)),
            _ if is_dex(&name) => dexes.push(bytes),
            _ => classes.extend(room.unpack(Cursor::new(bytes), is_class)?),
        }
    }
    Ok((dexes, classes))
}

/// A file that imports what the library does not ship is of no use here.
fn shipped_model(library: &Path) -> Model {
    let mut shipped = super::discover::shipped_aidl(library);
    let models =
        shipped.clone().into_iter().filter_map(|document| aidl::resolve(&[document], &mut shipped).ok());
    let decls: BTreeMap<String, Decl> = models.flat_map(|model| model.decls).collect();
    Model { decls }
}
