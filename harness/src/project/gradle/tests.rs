use super::*;
use crate::base::source::mangle;
use crate::project::tests::Project;

const GROOVY: &str = r#"
    /* implementation 'no:comment:1' */
    apply from: "$rootDir/gradle/versions.gradle"
    ext.ioVersion = '2.' + '7'
    android {
        namespace 'com.shop'
        defaultConfig { minSdkVersion rootProject.ext.floor as int; versionName "4.${ioVersion}" }
        productFlavors { paid { minSdk 26; buildConfigField "boolean", "PAID", "true" } }
        sourceSets { main { java.srcDirs += ['legacy', "../shared"]; aidl.srcDir 'idl' } }
    }
    dependencies {
        def own = '9'
        implementation "a:io:$ioVersion", "a:own:${own}"   // two at once
        paidImplementation('a:paid:1') { exclude group: 'b' }
        api group: 'a', name: 'named', version: versions.named
        compileOnly deps.map.nested
        if (isCi) implementation "a:open:${compute()}"
        implementation project(path: ':core:data-model')
        implementation fileTree(dir: 'libs', include: ['*.jar'])
        testImplementation 'a:junit:4'
        annotationProcessor 'a:processor:1'
    }"#;

const KOTLIN: &str = r#"
    val netVersion: String by project
    val gap by extra("3")
    android {
        defaultConfig.minSdk = libs.versions.min.sdk.get().toInt()
        sourceSets.getByName("main") { java.srcDir("more") }
        sourceSets["paid"].aidl.srcDirs("paid-idl")
    }
    dependencies {
        api(platform(libs.bom))
        implementation(libs.json.core)
        implementation(libs.bundles.net)
        "paidImplementation"("b:net:$netVersion")
        add("implementation", "b:gap:${gap}")
        implementation(Libraries.text)
        implementation(projects.tools)
        androidTestImplementation(libs.json.core)
    }"#;

const CATALOGUE: &str = r#"
    [versions]
    min-sdk = "23"
    json = { strictly = "1.5" }
    [libraries]
    json-core = { module = "c:json", version.ref = "json" }
    http = "c:http:2"
    dns_client = { group = "c", name = "dns" }
    bom = "c:bom:1"
    [bundles]
    net = ["http", "dns-client"]"#;

fn project() -> Project {
    Project::with(&[
        (
            "settings.gradle",
            "include ':app', ':tools'\nproject(':tools').projectDir = new File(rootDir, 'odd/place')",
        ),
        ("gradle.properties", "# netVersion=0\nnetVersion = 5"),
        ("build.gradle", "buildscript { ext { floor = '21' }\ndependencies { api 'a:plugin:1' } }"),
        (
            "gradle/versions.gradle",
            "ext.versions = [named: '8']\next.deps = [\n map: [nested: 'a:nested:6'],\n]",
        ),
        ("gradle/libs.versions.toml", CATALOGUE),
        (
            "buildSrc/src/main/kotlin/Libraries.kt",
            "object Libraries { const val text = \"b:text:4\" }\nminSdk = 19",
        ),
        ("app/build.gradle", GROOVY),
        ("app/libs/vendor.aar", ""),
        ("app/idl/I.aidl", ""),
        ("app/src/paid/aidl/I.aidl", ""),
        ("app/src/free/java/A.java", ""),
        ("app/src/test/java/A.java", ""),
        ("core/data-model/build.gradle.kts", KOTLIN),
        ("core/data-model/paid-idl/I.aidl", ""),
        ("odd/place/build.gradle", ""),
        ("odd/place/src/main/aidl/I.aidl", ""),
        ("unrelated/build.gradle", ""),
    ])
}

fn place(project: &Project, path: &str) -> Place {
    Builds::default().place_of(&project.path(path)).unwrap()
}

#[test]
fn a_groovy_script_gives_its_libraries_folders_and_settings() {
    let project = project();
    let (main, paid) = (place(&project, "app/idl"), place(&project, "app/src/paid/aidl"));
    let module = main.module();
    let expected = ["a:io:2.7", "a:own:9", "a:paid:1", "a:named:8", "a:nested:6", "a:open"];
    assert_eq!(module.coordinates, expected);
    assert_eq!(module.libraries, [project.path("app/libs/vendor.aar")]);
    assert_eq!(
        [&main, &paid].map(|place| (&*place.set, place.min_sdk())),
        [("main", Some(21)), ("paid", Some(26))]
    );
    let roots = ["app/legacy", "app/../shared", "app/src/free/java"].map(|root| project.path(root));
    assert_eq!(Vec::from_iter(module.source_roots("paid").cloned()), roots);
    let field = |set: &str, name: &str| module.source_sets[set].build_config[name].1.as_deref();
    assert_eq!([field("paid", "PAID"), field("main", "VERSION_NAME")], [Some("true"), Some("\"4.2.7\"")]);
}

#[test]
fn a_kotlin_script_gives_its_libraries_through_the_catalogue() {
    let project = project();
    let place = place(&project, "core/data-model/paid-idl");
    let expected = ["c:json:1.5", "c:http:2", "c:dns", "b:net:5", "b:gap:3", "b:text:4"];
    assert_eq!(place.module().coordinates, expected);
    assert_eq!((&*place.set, place.min_sdk()), ("paid", Some(23)));
    assert_eq!(Vec::from_iter(place.module().source_roots(MAIN)), [&project.path("core/data-model/more")]);
}

#[test]
fn a_module_leads_to_all_that_it_depends_on_and_to_no_other() {
    let project = project();
    let folders = Vec::from_iter(place(&project, "app/idl").modules().map(|module| module.folder.clone()));
    assert_eq!(folders, ["app", "core/data-model", "odd/place"].map(|folder| project.path(folder)));
    assert_eq!(place(&project, "odd/place/src/main/aidl").min_sdk(), Some(19));
}

#[test]
fn only_native_code_that_uses_binder_counts() {
    for (include, expected) in [("#include <jni.h>", false), ("#include <android/binder_ibinder.h>", true)] {
        let project = Project::with(&[("src/main/aidl/I.aidl", ""), ("src/main/cpp/glue.cpp", include)]);
        assert_eq!(place(&project, "src/main/aidl").build.has_native_binder(), expected);
    }
}

#[test]
fn no_script_or_catalogue_makes_the_reader_fail() {
    let (nested, doubling) = ("(".repeat(5000), "a = 'x'\n".to_owned() + &"a = \"$a$a\"\n".repeat(100));
    let scripts = [GROOVY, KOTLIN].into_iter().flat_map(|script| mangle::text(script, 400));
    let mut coordinates = 0;
    for text in scripts.chain([format!("a = {nested}"), "a {".repeat(5000), doubling]) {
        let (mut module, mut variables) = (Module::default(), Variables::default());
        // Without a folder of its own, a damaged path would be searched for libraries.
        for statement in script::statements(&text.replace("file", "")) {
            variables.learn(&statement);
            module.apply(&statement, &variables);
        }
        coordinates += module.coordinates.len();
    }
    let read = |text: &String| catalogue::read("libs", text, &mut Variables::default()).is_ok();
    let valid = mangle::text(CATALOGUE, 1000).into_iter().filter(read).count();
    assert!(
        coordinates > 1000 && (50..950).contains(&valid),
        "{coordinates} coordinates, {valid} catalogues"
    );
}

#[test]
fn a_script_that_applies_itself_is_read_to_an_end() {
    let script = "apply from: 'build.gradle'\napply from: 'build.gradle'\nandroid.defaultConfig.minSdk = 24";
    let project = Project::with(&[("build.gradle", script), ("src/main/aidl/I.aidl", "")]);
    assert_eq!(place(&project, "src/main/aidl").min_sdk(), Some(24));
}

#[test]
fn a_min_sdk_may_be_given_in_a_block() {
    let script =
        "android { defaultConfig { minSdk { version = release(24) }\ntargetSdk { version = release(36) } } }";
    let project = Project::with(&[("build.gradle.kts", script), ("src/main/aidl/I.aidl", "")]);
    assert_eq!(place(&project, "src/main/aidl").min_sdk(), Some(24));
}
