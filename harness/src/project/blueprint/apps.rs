//! The `android_app` modules of an Android.bp.

use super::targets::Planner;
use super::{Module, Text, Tree};
use crate::base::source::Diagnostic;
use crate::project::apps::manifest::{self, Manifest};
use crate::project::apps::{App, AppCode};

impl Tree {
    pub fn apps(&self) -> Result<Vec<App>, Diagnostic> {
        self.own()
            .iter()
            .filter(|module| module.kind == "android_app")
            .map(|module| self.app(module))
            .collect()
    }

    /// The properties are those of Soong's `java/aapt2.go` and `java/app.go`.
    fn app(&self, written: &Module) -> Result<App, Diagnostic> {
        let module = self.resolve(written)?;
        let path =
            self.file(&module, "manifest")?.unwrap_or_else(|| module.folder().join(manifest::FILE_NAME));
        let mut manifest = Manifest::default();
        manifest.package = module.properties.string("package_name")?.unwrap_or_default();
        manifest.merge(&path, None)?;
        if manifest.package.is_empty() {
            return Err(module.mistake("has a manifest without a `package`"));
        }
        // Without its resources, an app's code is built as a library's is.
        let mut library = written.clone();
        library.kind = "java_library".into();
        let mut planner = Planner::new(self, false, false);
        let target = planner.module(&library);
        let sources =
            target.iter().flat_map(|it| it.with_closure()).flat_map(|it| it.sources.clone()).collect();
        let jni_library =
            |name: &Text| planner.module(self.find(&name.text).ok_or_else(|| self.missing("library", name))?);
        let jni_libraries = module.properties.texts("jni_libs")?.iter().map(jni_library).collect();
        Ok(App { manifest, sources, code: AppCode::Listed { classes: target, jni_libraries } })
    }
}
