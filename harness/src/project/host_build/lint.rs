//! Runs each language's linter on the examples. The linters need the stubs and libraries that a build produces.

use super::*;
use crate::platform::cargo::Rustc;
use crate::platform::java::Framework;
use crate::platform::supplied::Supplied;
use crate::platform::supplied::cpp::system_folders;
use crate::project::graph::Role;

#[test]
#[ignore = "a linter, run by .ci/lint-examples"]
fn the_examples_have_no_warnings() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let fixtures =
        ["behaviour", "mistakes", "soak"].map(|name| root.join("harness/tests/fixtures").join(name));
    fixtures.iter().map(PathBuf::as_path).chain([root, &root.join("examples/lamp-hal")]).for_each(lint);
}

fn lint(folder: &Path) {
    let toolchain = Toolchain::open().unwrap();
    let graph = crate::project::read_graph(folder, &[]).unwrap();
    let builder = Builder::new(
        &toolchain,
        &Vec::from_iter(&graph),
        &[],
        super::Variant { min_sdk: toolchain.release.api, sanitizer: None, cpu: toolchain.cpu },
    );
    let installed = graph.iter().map(|installed| &**installed.target.as_ref().unwrap());
    let targets = installed.flat_map(|target| target.closure().into_iter().chain([target]));
    let targets = targets.filter(|target| !target.sources.is_empty()).map(|target| (&target.name, target));
    let out = tempfile::tempdir().unwrap();
    let linted = tool::side_by_side(HashMap::<_, _>::from_iter(targets).into_values(), |target| {
        tool::run(&mut linter(&builder, target, out.path())?)
    });
    assert!(!linted.unwrap_or_else(|error| panic!("{error}")).is_empty());
}

fn linter(builder: &Builder, target: &Target, out: &Path) -> Result<Command> {
    let mut command;
    match &target.kind {
        Kind::Cc(settings) => {
            command = builder.toolchain.native()?.cxx();
            command
                .args(&settings.flags)
                .args(["-Wall", "-Wextra", "-Werror", "-fsyntax-only"])
                .args(&target.sources);
            let mut folders = cc::exported_folders(builder, target)?;
            if target.uses(Supplied::Googletest) {
                folders.extend(builder.toolchain.googletest()?.include.clone());
            }
            command.args(system_folders(&folders)).arg("-I").arg(builder.toolchain.helper_headers()?);
        }
        Kind::Java { .. } => {
            command = builder.toolchain.java()?.javac(Framework::Whole, &builder.inherited(target)?)?;
            // The framework's jar lacks the classes of some of its own annotations.
            command.args(["-Xlint:all,-classfile", "-Werror", "-d"]).arg(out).args(&target.sources);
        }
        _ => {
            let mut rustc = builder.toolchain.rust()?.rustc("example", &target.sources[0]);
            rust::libraries(builder, target)?.iter().for_each(|library| library.add_to(&mut rustc));
            command = Command::new("clippy-driver");
            command.args(Rustc::arguments(&rustc).filter(|flag| *flag != "-Awarnings"));
            command.args(["--crate-type", if target.role == Role::Program { "bin" } else { "rlib" }]);
            command.args(["--emit=metadata", "-Dwarnings", "-o"]).arg(out.join(&target.name));
        }
    }
    Ok(command)
}
