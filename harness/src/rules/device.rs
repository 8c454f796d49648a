//! The facts behind a finding about a rule that a device imposes on its services. `program` is a module's name.

#[derive(Debug, Clone, PartialEq)]
pub enum DeviceFault {
    /// `declared` are the names that the program's own fragments declare.
    Undeclared {
        program: String,
        name: String,
        declared: Vec<String>,
    },
    OtherVersion {
        program: String,
        name: String,
        declared: i32,
        served: i32,
    },
    /// `names` is empty if it was only expected to register some name. `end` says how it ended, if it has.
    NotRegistered {
        program: String,
        names: Vec<String>,
        end: Option<String>,
        last_output: String,
    },
    /// `during` is the call that it had not finished, as reports show calls.
    Crashed {
        program: String,
        end: String,
        during: Option<String>,
        last_output: String,
    },
    /// A declared instance was registered without VINTF stability. The levels are those of `Stability::Level`.
    WeakForInterface {
        program: String,
        name: String,
        provided: u32,
    },
    /// `call` is the interface's name, and the method's if that is known.
    WeakForCaller {
        program: String,
        call: String,
        provided: u32,
        required: u32,
    },
    /// The `program` looked for a name in one Binder context, and the `provider` registered it in the other.
    OtherContext {
        program: String,
        provider: String,
        name: String,
        is_provider_on_vndbinder: bool,
    },
}

impl DeviceFault {
    pub fn program(&self) -> &str {
        match self {
            Self::Undeclared { program, .. }
            | Self::OtherVersion { program, .. }
            | Self::NotRegistered { program, .. }
            | Self::Crashed { program, .. }
            | Self::WeakForInterface { program, .. }
            | Self::WeakForCaller { program, .. }
            | Self::OtherContext { program, .. } => program,
        }
    }
}

/// A call to servicemanager that another release would take.
#[derive(Debug, Clone, PartialEq)]
pub struct OtherRelease {
    pub program: String,
    pub code: u32,
    /// The API level of the world, and the method that the code stands for there.
    pub here: (u32, Option<&'static str>),
    /// Likewise for the nearest of `apis`, which are all the levels that the program's calls fit.
    pub wanted: (u32, &'static str),
    pub apis: Vec<u32>,
    /// The request fits here too, and only the reply differs.
    pub is_guess: bool,
}
