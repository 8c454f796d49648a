//! Drops from the generated headers what never touches a parcel, since compiling it takes most of the time.

use std::path::Path;

use crate::base::error::Result;
use crate::base::{files, tool};
use crate::idl::model::{Decl, Model};

/// How the definitions start that are dropped: comparison and printing.
const UNUSED: &[&str] = &[
    "inline bool operator",
    "static int _cmp(",
    "inline std::string toString() const {",
    "[[nodiscard]] static inline std::string toString(",
];

pub fn headers(model: &Model, folder: &Path) -> Result<()> {
    // A hand-written parcelable may hold generated ones, and print or compare them.
    if model.decls.values().any(Decl::is_hand_written) {
        return Ok(());
    }
    files::with_extension(folder, "h")
        .into_iter()
        .try_for_each(|file| tool::write(&file, trimmed(&tool::read_text(&file)?)))
}

fn is_unused(code: &str) -> bool {
    let is_delegator = code.starts_with("class I") && code.contains("Delegator : public Bn");
    code.ends_with('{') && (is_delegator || UNUSED.iter().any(|start| code.starts_with(start)))
}

/// The generator indents by depth, so a definition ends at the first closing brace in its own column.
fn trimmed(header: &str) -> String {
    let mut kept = String::new();
    let mut lines = header.lines();
    while let Some(line) = lines.next() {
        let code = line.trim_start();
        if is_unused(code) {
            let end = format!("{}}}", &line[..line.len() - code.len()]);
            lines.find(|line| line.starts_with(&end));
        } else {
            kept.extend([line, "\n"]);
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_definition_goes_whole_and_its_neighbours_stay() {
        let header = "class U {\n  inline std::string toString() const {\n    switch (getTag()) {\n    }\n  }\n  \
                      int toStringCount;\n};\nclass IFooDelegator;\nclass IFooDelegator : public BnFoo {\n  \
                      void f() {\n  }\n};  // class\n}  // namespace\n";
        assert_eq!(
            trimmed(header),
            "class U {\n  int toStringCount;\n};\nclass IFooDelegator;\n}  // namespace\n"
        );
    }
}
