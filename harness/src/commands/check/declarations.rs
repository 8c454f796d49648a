//! Asks each stack for the constants, the defaults and the layouts that it compiled.

use super::matrix::not_checked;
use super::{Filter, Matrix};
use crate::base::error::Result;
use crate::idl::model::DeclKind;
use crate::idl::value::Value;
use crate::judge::{Pairing, declarations, fixed_size, protocol};
use crate::platform::cpu::Cpu;
use crate::report::Report;
use crate::stacks::Quirk;

pub fn check(filter: &Filter, matrix: &mut Matrix, report: &mut Report) -> Result<()> {
    let model = &matrix.unit.model;
    let has_other_cpu = matrix.members.keys().any(|stack| stack.facts().cpu != Cpu::HOST);
    for (decl, (&stack, member)) in
        model.decls.values().flat_map(|decl| matrix.members.iter().map(move |member| (decl, member)))
    {
        let pairing = Pairing::typed(stack, stack);
        let has_constants = !declarations::constants_of(decl).entries().is_empty();
        // A generic parcelable has no default until its arguments are known.
        let has_default = matches!(decl.kind, DeclKind::Parcelable(_) | DeclKind::Union(_))
            && decl.type_parameters.is_empty();
        let has_layout = has_other_cpu && decl.has_annotation("FixedSize") && !stack.has(Quirk::JavaObjects);
        let ops = [(has_constants, "constants"), (has_default, "default"), (has_layout, "layout")];
        for op in ops.into_iter().filter_map(|(is_asked, op)| is_asked.then_some(op)) {
            let result = pairing.result(&decl.name, op, "compiled");
            if !filter.selects(&result.name()) {
                continue;
            }
            if let Some(reason) = member.peer.left_out.decl(&decl.name) {
                report.add_check(result.unsupported(not_checked(stack, reason)));
                continue;
            }
            if let Some(finding) = protocol::unsupported(stack, op) {
                report.add_check(result.unsupported(finding));
                continue;
            }
            // Where the stack's generator refused a constant, the stack's own model lacks it.
            let Some(own) = member.peer.model.decls.get(&decl.name) else { continue };
            let command = Value::record([("op", op.into()), ("type", decl.name.as_str().into())]);
            let observation = matrix.session.ask(member.client, &command)?;
            report.add_check(match op {
                "constants" => declarations::constants(result, own, stack, &observation),
                "layout" => fixed_size::layout(result, model, decl, stack, &observation),
                _ => declarations::defaults(result, model, decl, stack, &observation),
            });
        }
    }
    Ok(())
}
