//! The `service_class` of a `[[program]]`, which stands for a command and a service name.

use toml::Spanned;

use super::{Config, Program, Role};
use crate::base::source::Diagnostic;
use crate::base::text::shell_word;
use crate::project::apps::{SERVICE_COMMAND, service_name, without_package};

/// The value of a key that is not in the file.
pub fn absent() -> Spanned<String> {
    Spanned::new(0..0, String::new())
}

pub fn is_absent(value: &Spanned<String>) -> bool {
    value.span().is_empty()
}

impl Config {
    /// Gives each program with a `service_class` its `command` and `service`. Those that still lack one are dropped.
    pub(super) fn expand_service_classes(&mut self) -> Vec<Diagnostic> {
        let mut mistakes = Vec::new();
        for mut program in std::mem::take(&mut self.programs) {
            match self.expand(&mut program) {
                Ok(()) => self.programs.push(program),
                Err(mistake) => mistakes.push(mistake),
            }
        }
        mistakes
    }

    fn expand(&self, program: &mut Program) -> Result<(), Diagnostic> {
        if let Some(written) = &program.service_class {
            let class = without_package(written.get_ref());
            let is_name = |part: &str| {
                !part.is_empty()
                    && part.chars().all(|letter| letter.is_alphanumeric() || "_$".contains(letter))
            };
            if !class.split('.').all(is_name) {
                let mistake = self.span(written).error("this is not the qualified name of a class");
                return Err(mistake.help("write it with its package, as in \"com.example.TillService\""));
            }
            if is_absent(&program.service) {
                program.service = Spanned::new(written.span(), service_name(&class));
            }
            let service = program.service.get_ref();
            match (program.role, is_absent(&program.command)) {
                (Role::Server, true) => {
                    let words =
                        [written.get_ref(), service, program.interface.get_ref()].map(|it| shell_word(it));
                    program.command =
                        Spanned::new(written.span(), format!("{SERVICE_COMMAND} {}", words.join(" ")));
                }
                (Role::Server, false) => {
                    let mistake = self
                        .span(&program.command)
                        .error("a server has `command` or `service_class`, not both");
                    return Err(mistake.help("the harness starts the process of a Service itself"));
                }
                (Role::Client, _) if program.command.get_ref().trim().is_empty() => {}
                (Role::Client, _) => {
                    let stand_in = shell_word(&format!("{class}={service}"));
                    program.command.get_mut().insert_str(0, &format!("export BOUND_SERVICES={stand_in}\n"));
                }
            }
        }
        match [("command", &program.command), ("service", &program.service)]
            .iter()
            .find(|(_, it)| is_absent(it))
        {
            Some((key, _)) => Err(self.span(&program.name).error(format!("the key `{key}` is missing"))),
            None => Ok(()),
        }
    }
}
