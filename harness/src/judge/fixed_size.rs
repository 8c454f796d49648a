//! Compares how a stack lays a `@FixedSize` type out in memory with the layout that a message queue relies on.

use super::declarations::reported;
use super::{CallResult, Status};
use crate::idl::model::{Decl, DeclKind, Model, Type, TypeKind};
use crate::idl::value::Value;
use crate::platform::cpu::Cpu;
use crate::rules::{Evidence, Finding, MemoryLayout, Rule};
use crate::runtime::session::Observation;
use crate::stacks::{Quirk, Stack};

/// What C++ calls the byte that says which member a union has.
const TAG: &str = "_tag";

/// The ways in which a C++ compiler is asked to lay a type out.
#[derive(Clone, Copy)]
enum Scheme {
    /// The NDK back end's. Each number is aligned to its size on every CPU (`AlignmentOf` in aidl_to_cpp_common.cpp).
    Shared,
    /// The cpp back end's, whose classes derive from `Parcelable`. It gives only a union's members an alignment.
    WithVtable(Cpu),
}

impl Scheme {
    fn lay_out(self, model: &Model, decl: &Decl) -> MemoryLayout {
        let is_union = matches!(decl.kind, DeclKind::Union(_));
        let start = if let Self::WithVtable(cpu) = self { cpu.pointer_size() } else { 0 };
        let fields = Vec::from_iter(decl.fields().iter().map(|it| self.measure(model, &it.ty, is_union)));
        let widest = fields.iter().map(|(_, alignment)| *alignment).max().unwrap_or(1);
        let (mut offsets, mut end) = (Vec::from_iter(is_union.then(|| (TAG.to_owned(), start))), start);
        for (field, (size, alignment)) in decl.fields().iter().zip(fields) {
            let offset =
                if is_union { (start + 1).next_multiple_of(widest) } else { end.next_multiple_of(alignment) };
            offsets.push((field.name.clone(), offset));
            end = end.max(offset + size);
        }
        let alignment = widest.max(start);
        MemoryLayout { size: end.max(1).next_multiple_of(alignment), alignment, offsets }
    }

    /// The size and the alignment of a field.
    fn measure(self, model: &Model, ty: &Type, is_in_union: bool) -> (usize, usize) {
        let size = match &ty.kind {
            TypeKind::FixedArray(element, count) => {
                let (size, alignment) = self.measure(model, element, is_in_union);
                return (size * count, alignment);
            }
            TypeKind::Named { name, .. } => {
                let decl = model.decl(name);
                if let DeclKind::Enum(declared) = &decl.kind {
                    return self.measure(model, &declared.backing.clone().into(), is_in_union);
                }
                let MemoryLayout { size, alignment, .. } = self.lay_out(model, decl);
                return (size, alignment);
            }
            TypeKind::Boolean | TypeKind::Byte => 1,
            TypeKind::Char => 2,
            TypeKind::Int | TypeKind::Float => 4,
            // The compiler allows nothing else in such a type but `long` and `double`.
            _ => 8,
        };
        // The System V ABI of 32-bit x86 aligns no member to more than 4 bytes.
        (size, if matches!(self, Self::WithVtable(Cpu::X86)) && !is_in_union { size.min(4) } else { size })
    }
}

/// The least size that any order of fields gives a type. An enum's tag may hide in a member's unused values.
fn least_size(model: &Model, ty: &Type) -> usize {
    let (size, alignment) = Scheme::Shared.measure(model, ty, false);
    let decl = match &ty.kind {
        TypeKind::FixedArray(element, count) => return least_size(model, element) * count,
        TypeKind::Named { name, .. } => model.decl(name),
        _ => return size,
    };
    let fields = decl.fields().iter().map(|field| least_size(model, &field.ty));
    match decl.kind {
        DeclKind::Enum(_) => size,
        DeclKind::Union(_) => fields.max().unwrap_or(0).next_multiple_of(alignment),
        _ => fields.sum::<usize>().next_multiple_of(alignment),
    }
}

/// Whether `actual` is the declared fields in some order, each aligned, with no overlap and no needless padding.
/// rustc does not say which order it chooses, so a field that has fields of its own has a range of sizes.
fn is_reordered(model: &Model, decl: &Decl, actual: &MemoryLayout) -> bool {
    let (shared, is_union) = (Scheme::Shared.lay_out(model, decl), matches!(decl.kind, DeclKind::Union(_)));
    let offsets = actual.offsets.iter().skip(usize::from(is_union)).map(|(_, offset)| *offset);
    let mut fields = Vec::from_iter(offsets.zip(decl.fields()).map(|(offset, field)| {
        (offset, least_size(model, &field.ty), Scheme::Shared.measure(model, &field.ty, false))
    }));
    fields.sort();
    // Where the fields so far end, at the earliest and at the latest.
    let (mut earliest, mut latest) = (0, 0_usize);
    let is_placed = |(offset, least, (most, alignment)): (usize, usize, (usize, usize))| {
        let follows = is_union || (earliest..=latest.next_multiple_of(alignment)).contains(&offset);
        (earliest, latest) = (offset.saturating_add(least), offset.saturating_add(most));
        follows && offset % alignment == 0 && earliest <= actual.size
    };
    actual.alignment == shared.alignment
        && actual.size <= shared.size
        && fields.into_iter().all(is_placed)
        && (is_union || actual.size <= latest.next_multiple_of(actual.alignment))
}

fn parse(decl: &Decl, report: &Value) -> Option<MemoryLayout> {
    let number = |value: Option<&Value>| usize::try_from(value?.as_int()?).ok();
    let offset = |name: &String| Some((name.clone(), number(report.get("offsets")?.get(name))?));
    // Rust does not tell where an enum's tag is. If its members are where the NDK has them, only the start is left.
    let is_union = matches!(decl.kind, DeclKind::Union(_));
    let tag = is_union.then(|| offset(&TAG.to_owned()).or(Some((TAG.to_owned(), 0))));
    Some(MemoryLayout {
        size: number(report.get("size"))?,
        alignment: number(report.get("alignment"))?,
        offsets: tag
            .into_iter()
            .chain(decl.fields().iter().map(|field| offset(&field.name)))
            .collect::<Option<_>>()?,
    })
}

pub fn layout(
    result: CallResult,
    model: &Model,
    decl: &Decl,
    stack: Stack,
    seen: &Observation,
) -> CallResult {
    let unreadable = || {
        Finding::new(Rule::FixedSizeLayoutDiffers, Evidence::NotReported(stack, seen.outcome.clone()))
            .blaming(stack)
    };
    let report = reported(Rule::FixedSizeLayoutDiffers, stack, seen);
    let actual = match report.and_then(|report| parse(decl, report).ok_or_else(unreadable)) {
        Ok(actual) => actual,
        Err(finding) => return result.with([finding]),
    };
    let shared = Scheme::Shared.lay_out(model, decl);
    if actual == shared {
        return result;
    }
    let has_vtable = || actual == Scheme::WithVtable(stack.facts().cpu).lay_out(model, decl);
    let rule = match () {
        _ if stack.has(Quirk::FixedSizeHasVtable) && has_vtable() => Rule::CppFixedSizeHasVtable,
        _ if stack.has(Quirk::FixedSizeIsReordered) && is_reordered(model, decl, &actual) => {
            Rule::RustFixedSizeIsReordered
        }
        _ => Rule::FixedSizeLayoutDiffers,
    };
    let field = actual.first_moved(&shared).map(|(name, ..)| name.to_owned());
    let evidence = Evidence::InMemory { stack, name: decl.name.clone(), actual, shared };
    let finding = Finding { field, ..Finding::new(rule, evidence).blaming(stack) };
    match rule {
        Rule::FixedSizeLayoutDiffers => result.with([finding.located(&decl.span)]),
        _ => CallResult { status: Status::Known, findings: vec![finding], ..result },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_another_order_of_the_same_fields_is_excused() {
        let model = crate::idl::aidl::model_of(&["@FixedSize parcelable P { byte a; long b; int c; }"]);
        let is_excused = |size, offsets: [usize; 3]| {
            let offsets = ["a", "b", "c"].map(String::from).into_iter().zip(offsets).collect();
            is_reordered(&model, model.decl("P"), &MemoryLayout { size, alignment: 8, offsets })
        };
        assert!(is_excused(16, [12, 0, 8]) && is_excused(16, [4, 8, 0]));
        for (fault, size, offsets) in [
            ("two fields overlap", 16, [11, 0, 8]),
            ("a long has only four bytes", 16, [12, 0, 4]),
            ("a field is not aligned", 16, [8, 0, 9]),
            ("something lies between two fields", 16, [14, 0, 8]),
            ("something follows the last field", 24, [12, 0, 8]),
            ("a field lies outside", 8, [12, 0, 8]),
        ] {
            assert!(!is_excused(size, offsets), "{fault}");
        }
    }
}
