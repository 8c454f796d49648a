//! A handle on a stack, for configuration, findings and reports. `stacks::registry` makes and resolves handles.

/// A code generator with its Binder runtime. Stacks sort in the order that reports use.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(transparent)]
pub struct Stack {
    /// Its place in the registry.
    #[serde(skip)]
    pub position: usize,
    pub name: &'static str,
}

impl Stack {
    /// As `--stacks` spells it.
    pub fn name(self) -> &'static str {
        self.name
    }
}

impl std::fmt::Display for Stack {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(self.name)
    }
}
