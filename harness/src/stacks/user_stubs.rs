//! The project's stubs in all four languages, for the user's own build.

use std::path::{Path, PathBuf};

use minijinja::context;

use super::aosp;
use super::backend::{BuildOptions, Job};
use crate::base::cache::{self, Area, Key};
use crate::base::error::{Context, Result};
use crate::base::{assets, files, progress, tool};
use crate::idl::aidl::{self, Language};
use crate::idl::model::Model;
use crate::platform::Toolchain;
use crate::platform::rust::aidl_crate::{self, AsyncHalf};
use crate::platform::sdk::TEMPLATES;

/// One line for each file that a generator refused.
const REFUSALS: &str = "refused.txt";

/// A folder with `cpp`, `ndk`, `java` and `rust`, which is also a prefix for pkg-config and CMake. Where two models
/// have the same type, the earlier one's stubs are kept.
pub fn generate(
    toolchain: &Toolchain,
    options: &BuildOptions,
    models: &[&Model],
    sdk: &Path,
) -> Result<PathBuf> {
    let mut key = Key::default().with_entry(sdk).with(options.min_sdk.to_le_bytes());
    key = key.with(assets::get(aidl_crate::TEMPLATE)?);
    let key = models.iter().fold(key, |key, model| super::build::with_model(key, model));
    let folder = toolchain.cache.entry(Area::Builds, "user-stubs", &key, |folder| {
        let (work, mut refusals) = (folder.join("work"), Vec::new());
        cache::empty_folder(&work)?;
        let out = |language| match language {
            Language::Rust => work.join("rust"),
            _ => folder.join(language.to_string()),
        };
        for model in models.iter().rev() {
            let (aidl_root, printed) = (&work.join("aidl"), aidl::print(model));
            cache::empty_folder(aidl_root)?;
            printed.iter().try_for_each(|file| tool::write(&aidl_root.join(&file.path), &file.text))?;
            let generated = printed.iter().filter(|file| model.decl(&file.decl).opaque().is_none());
            let aidl_files = &Vec::from_iter(generated.map(|file| aidl_root.join(&file.path)));
            let job = Job {
                stack: "",
                toolchain,
                options,
                model,
                aidl_root,
                aidl_files,
                out: &work,
                depfiles: &work,
            };
            for language in [Language::Cpp, Language::Ndk, Language::Java, Language::Rust] {
                let refused = aosp::generate(&job, language, &out(language))?;
                refusals.extend(
                    refused.iter().map(|it| format!("the {language} stubs lack a file: {}\n", it.quote)),
                );
            }
        }
        aidl_crate::lay_out(&out(Language::Rust), &[], AsyncHalf::Dropped, &folder.join("rust"))?;
        describe_to_build_tools(folder, sdk, toolchain.release.api)?;
        cache::empty_folder(&work)?;
        tool::write(&folder.join(REFUSALS), refusals.concat())
    })?;
    let refusals =
        std::fs::read_to_string(folder.join(REFUSALS)).context(|| format!("read {}", folder.display()))?;
    refusals.lines().for_each(progress::notice_once);
    Ok(folder)
}

/// The Java sources in a folder that [`generate`] has made.
pub fn java_sources(folder: &Path) -> PathBuf {
    folder.join(Language::Java.to_string())
}

fn describe_to_build_tools(folder: &Path, sdk: &Path, api: u32) -> Result<()> {
    let mut languages = Vec::new();
    for (language, library) in [("ndk", "binder_ndk"), ("cpp", "binder")] {
        let root = folder.join(language);
        let sources = files::with_extension(&root, "cpp");
        let sources = Vec::from_iter(sources.iter().filter_map(|file| file.strip_prefix(&root).ok()));
        let stubs = context! { language, library, sources, api };
        let text = assets::render(&format!("{TEMPLATES}/stubs.pc.jinja"), &stubs)?;
        tool::write(&folder.join(format!("lib/pkgconfig/aidl-stubs-{language}.pc")), text)?;
        languages.push(stubs);
    }
    let text =
        assets::render(&format!("{TEMPLATES}/AidlStubsConfig.cmake.jinja"), context! { languages, sdk })?;
    tool::write(&folder.join("AidlStubsConfig.cmake"), text)
}
