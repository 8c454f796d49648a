//! Reads a version catalogue, in the format of "Version Catalogs" in Gradle's user guide.

use toml::{Table, Value};

use super::values::Variables;

/// Sets the variables by which scripts use the catalogue `name`: `libs.a.b`, `libs.versions.c`, and for each library
/// of a bundle `libs.bundles.d.N`. A library's value is `group:artifact:version`, or `group:artifact`.
pub fn read(name: &str, text: &str, variables: &mut Variables) -> Result<(), toml::de::Error> {
    let catalogue: Table = text.parse()?;
    let table = |name| catalogue.get(name).and_then(Value::as_table).into_iter().flatten();
    let accessor = |prefix: &str, alias: &str| format!("{name}.{prefix}{}", alias.replace(['-', '_'], "."));
    for (alias, value) in table("versions") {
        version_of(value)
            .into_iter()
            .for_each(|version| variables.set(&accessor("versions.", alias), version));
    }
    for (alias, library) in table("libraries") {
        let field = |key| library.get(key).and_then(Value::as_str);
        let module = library.as_str().or(field("module")).map(str::to_owned);
        let Some(module) = module.or_else(|| Some(format!("{}:{}", field("group")?, field("name")?))) else {
            continue;
        };
        let version = library.get("version").and_then(|version| match version.get("ref") {
            Some(alias) => variables.get(&accessor("versions.", alias.as_str()?)),
            None => version_of(version),
        });
        let coordinates = version.map_or(module.clone(), |version| format!("{module}:{version}"));
        variables.set(&accessor("", alias), coordinates);
    }
    for (bundle, aliases) in table("bundles") {
        for (index, alias) in aliases.as_array().into_iter().flatten().filter_map(Value::as_str).enumerate() {
            if let Some(library) = variables.get(&accessor("", alias)).map(str::to_owned) {
                variables.set(&format!("{}.{index}", accessor("bundles.", bundle)), library);
            }
        }
    }
    Ok(())
}

fn version_of(version: &Value) -> Option<&str> {
    version
        .as_str()
        .or_else(|| ["prefer", "strictly", "require"].iter().find_map(|key| version.get(key)?.as_str()))
}
