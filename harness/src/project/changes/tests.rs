use std::path::{Path, PathBuf};

use super::{Change, Changes};
use crate::base::files::real;
use crate::base::git::git;
use crate::base::tool;
use crate::idl::model::Model;

fn commit(folder: &Path) {
    let commit = "-c user.name=Test -c user.email=test@example.com -c commit.gpgsign=false commit -m first";
    for command in ["init", "add .", commit] {
        tool::run(git(folder).args(command.split(' '))).unwrap();
    }
}

#[test]
fn a_change_of_the_platform_affects_everything_and_so_does_a_tree_that_git_does_not_know() {
    let folder = tempfile::tempdir().unwrap();
    let [project, native, loose] = ["project", "native", "loose"].map(|name| real(folder.path()).join(name));
    let [binder, ignored] = [native.join("binder"), project.join("out")];
    for folder in [&binder, &ignored, &loose, &native] {
        tool::write(&folder.join("Parcel.cpp"), "").unwrap();
    }
    tool::write(&project.join(".gitignore"), "out").unwrap();
    [&project, &native].into_iter().for_each(|folder| commit(folder));
    let affecting_all = |platform: &PathBuf| {
        let mut changes = Changes::since("HEAD", std::slice::from_ref(&project)).unwrap();
        changes.add_platform(std::slice::from_ref(platform)).unwrap();
        changes.project_wide().cloned()
    };
    tool::write(&native.join("Parcel.cpp"), "// not read").unwrap();
    assert_eq!(affecting_all(&binder), None);
    tool::write(&binder.join("Parcel.cpp"), "// patched").unwrap();
    assert_eq!(affecting_all(&binder), Some(binder.join("Parcel.cpp")));
    assert_eq!([&ignored, &loose].map(affecting_all), [Some(ignored), Some(loose)]);
}

#[test]
fn an_android_bp_elsewhere_affects_only_the_modules_that_it_names() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("Android.bp");
    tool::write(&file, r#"cc_binary { suffix: "", shared_libs: ["lamp"] }"#).unwrap();
    let changes = Changes { files: [(file, Change::Edited)].into(), ..Changes::default() };
    let affected =
        [Some("lamp"), Some("fan"), None].map(|name| changes.affect_model(name, &Model::default()));
    assert_eq!(affected, [true, false, false]);
}
