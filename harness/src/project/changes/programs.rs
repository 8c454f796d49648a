//! Which programs and tests of the build graph a change can affect. In doubt, it does.

use std::cell::LazyCell;
use std::path::{Path, PathBuf};

use super::{Change, Changes, HEADERS, is_beside_or_below, text_of};
use crate::base::files::{has_extension, real, walk};
use crate::project::discover;
use crate::project::graph::{AidlLibrary, Installed, Kind, Target};

/// A file of these kinds belongs to the targets that list it. A compiler finds any other by itself.
const LISTED: [&str; 6] = ["c", "cc", "cpp", "cxx", "java", "kt"];
/// What a module in any folder can take from an Android.bp without depending on a target of it.
const SHARED_MODULES: [&str; 5] = ["_defaults", "filegroup", "soong_config", "apex", "prebuilt_etc"];

impl Changes {
    pub fn affect_program(&self, module: &Installed) -> bool {
        let (Ok(target), Ok(fragments), Ok(init_rc)) =
            (&module.target, &module.vintf_fragments, &module.init_rc)
        else {
            return true;
        };
        fragments.iter().chain(init_rc).any(|file| self.has(file))
            || self.blueprints().any(|(_, text)| SHARED_MODULES.iter().any(|kind| text.contains(kind)))
            || target.aidl_libraries().iter().flat_map(|it| it.closure()).any(|it| self.affect_library(it))
            || target.with_closure().into_iter().any(|target| self.affect_target(target))
    }

    fn affect_library(&self, library: &AidlLibrary) -> bool {
        let frozen = library.acts_as.iter().map(|(folder, _)| folder);
        let roots = Vec::from_iter(library.roots.iter().chain(frozen).map(|root| real(root)));
        let mut aidl = self.files.keys().filter(|file| discover::is_aidl(file) || file.ends_with(".hash"));
        library.files.iter().chain([&library.span.source.path]).any(|file| self.has(file))
            || aidl.any(|file| roots.iter().any(|root| file.starts_with(root)))
    }

    fn affect_target(&self, target: &Target) -> bool {
        let build_file = real(&target.span.source.path);
        let (mut named, mut folders) = (Vec::from_iter(&target.sources), Vec::new());
        named.extend(target.data.iter().map(|(_, file)| file));
        match &target.kind {
            Kind::Cc(cc) => {
                let searched =
                    cc.local_include.iter().chain(&cc.exported_include).chain(&cc.fallback_include);
                folders.extend(searched.map(|folder| real(folder)));
            }
            Kind::Rust(krate) => folders.extend(krate.root.iter().map(|root| real(root).with_file_name(""))),
            Kind::Java { wrapper, .. } => named.extend(wrapper),
            Kind::Script { file, .. } => named.push(file),
            Kind::Generator(_) | Kind::Properties => {}
        }
        if named.iter().any(|file| self.has(file))
            || self.blueprints().any(|(it, _)| is_beside_or_below(&build_file, it))
        {
            return true;
        }
        // The stubs of an `aidl_interface` use nothing of the services and tests that lie in its folder.
        let is_header_library = !folders.is_empty() && target.stubs.is_none();
        if !named.is_empty() || is_header_library {
            folders.push(build_file.with_file_name(""));
        } else {
            folders.clear();
        }
        // A listed file is read only if another includes it, and a file elsewhere only by a path that leaves a folder.
        let of_named = LazyCell::new(|| include_lines(named.iter().copied().cloned()));
        let reaching_out = LazyCell::new(|| {
            let mut lines = include_lines(folders.iter().flat_map(|folder| code_in(folder)));
            lines.retain(|line| line.contains("../"));
            lines
        });
        self.other_than_aidl().filter(|(file, _)| !has_extension(file, "bp")).any(|(file, change)| {
            let is_inside = folders.iter().any(|folder| file.starts_with(folder));
            let is_listed = LISTED.iter().any(|it| has_extension(file, it)) && *change == Change::Edited;
            match (is_inside, is_listed) {
                (true, false) => true,
                (true, true) => names(&of_named, file),
                (false, _) => names(&reaching_out, file),
            }
        })
    }
}

fn code_in(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let files = walk(folder, usize::MAX, |_| false).flatten().map(|entry| entry.into_path());
    files.filter(|file| LISTED.iter().chain(&HEADERS).chain(&["rs"]).any(|it| has_extension(file, it)))
}

/// The lines of `files` that may be an `#include`, an `include!` or a `#[path]`.
fn include_lines(files: impl Iterator<Item = PathBuf>) -> Vec<String> {
    let is_include = |line: &&str| line.contains("include") || line.contains("#[path");
    files
        .flat_map(|file| Vec::from_iter(text_of(&file).lines().filter(is_include).map(str::to_owned)))
        .collect()
}

fn names(lines: &[String], file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    lines.iter().any(|line| line.contains(&*name))
}
