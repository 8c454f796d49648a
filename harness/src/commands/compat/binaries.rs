//! Pairs the two versions when one of them is compiled code, or both are.

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::base::source::Diagnostic;
use crate::base::text::some_of;
use crate::idl::model::Model;
use crate::project::binaries::{Binary, Gap, Recovery};
use crate::project::classes::ClassRoot;
use crate::project::{Omission, Unit};
use crate::report::changes::{Age, Both, NotChecked};

#[derive(Default)]
pub struct Paired {
    pub pairs: Vec<Both<Unit>>,
    /// The parcelables that both versions have, and that no interface uses.
    pub class_roots: Both<Vec<ClassRoot>>,
    pub not_checked: Vec<NotChecked>,
    /// The transactions and the classes that could not be read.
    pub left_out: Vec<Omission>,
}

impl Paired {
    pub fn of_two(binaries: Both<&Binary>) -> Result<Self> {
        let old = binaries.old.recover(&binaries.new.recover(&Model::default()).model);
        let recovered = Both { new: binaries.new.recover(&old.model), old };
        let roots =
            binaries.map(|binary| binary.class_root(|name| !recovered.old.model.decls.contains_key(name)));
        if recovered.old.interfaces.is_empty() && roots.old.classes.is_empty() {
            return Err(no_interface(binaries.old));
        }
        let is_kept = |name: &str| {
            let [old, new] =
                Age::BOTH.map(|age| roots[age].model.decls.get(name).map(|it| &it.span.source.text));
            old == new
        };
        let new = binaries.new.class_root(|name| roots.old.model.decls.contains_key(name) && !is_kept(name));
        let mut paired =
            Self { class_roots: Both { old: vec![roots.old], new: vec![new] }, ..Self::default() };
        let units =
            Both::from_fn(|age| paired.unit(binaries[age], &recovered[age], &recovered[age].interfaces));
        paired.pairs.extend(Some(units).filter(|units| !units.old.interfaces.is_empty()));
        Ok(paired)
    }

    /// A copy of a vendor's AIDL often has only some of its interfaces, and stands among the project's own. So only the
    /// interfaces that both sides have are compared, and the others are listed. The binary is version `age`.
    pub fn of_one(
        binary: &Binary,
        age: Age,
        units: &[Unit],
        roots: Vec<ClassRoot>,
        shown: &Path,
    ) -> Result<Self> {
        let (mut paired, file) = (Self::default(), &binary.name);
        let mut unmatched = binary.recover(&Model::default()).interfaces;
        let all = unmatched.clone();
        for unit in units {
            let recovery = binary.recover(&unit.model);
            let (shared, others) = shared(unit, &recovery);
            // A lost interface is a break only if it was the vendor's.
            let is_vendors = |name: &String| {
                let package = &unit.model.decl(name).package;
                age == Age::New && shared.iter().any(|(_, it)| recovery.model.decl(it).package == *package)
            };
            let (lost, others): (Vec<_>, Vec<_>) = others.into_iter().partition(is_vendors);
            let reason = format!("{file} has no such interface");
            paired
                .not_checked
                .extend(others.into_iter().map(|element| NotChecked { element, reason: reason.clone() }));
            let descriptor = |name: &String| Some(recovery.model.decl(name).interface()?.descriptor.clone());
            unmatched.retain(|name| {
                !shared.iter().any(|(_, it)| it == name || descriptor(it).as_ref() == Some(name))
            });
            paired.add(binary, age, unit, &recovery, shared, lost);
        }
        let is_used = |name: &str| paired.pairs.iter().any(|units| units[age].model.decls.contains_key(name));
        let is_copied =
            |name: &str| roots.iter().flat_map(|root| &root.classes).any(|class| class.name == name);
        let copied = binary.class_root(|name| is_copied(name) && !is_used(name));
        let has_copies = !copied.classes.is_empty();
        (paired.class_roots[age], paired.class_roots[age.other()]) = (vec![copied], roots);
        if all.is_empty() && !has_copies {
            return Err(no_interface(binary));
        }
        if paired.pairs.is_empty() && !has_copies {
            let error =
                Diagnostic::new(format!("{file} and {} have no interface in common", shown.display()));
            return Err(error.help(format!("{file} has {}", some_of(&all, 8))).into());
        }
        let reason = format!("{} has no such interface", shown.display());
        paired
            .not_checked
            .extend(unmatched.into_iter().map(|element| NotChecked { element, reason: reason.clone() }));
        Ok(paired)
    }

    /// The interfaces of `unit` that are copies of the library's, as the old version.
    pub fn of_copies(library: &Binary, unit: &Unit) -> Self {
        let (mut paired, recovery) = (Self::default(), library.recover(&unit.model));
        let mut shared = shared(unit, &recovery).0;
        shared.retain(|(own, theirs)| own == theirs);
        paired.add(library, Age::New, unit, &recovery, shared, Vec::new());
        paired
    }

    fn add(
        &mut self,
        binary: &Binary,
        age: Age,
        unit: &Unit,
        recovery: &Recovery,
        shared: Shared,
        lost: Vec<String>,
    ) {
        if shared.is_empty() {
            return;
        }
        let (mut interfaces, theirs): (Vec<_>, Vec<_>) = shared.into_iter().unzip();
        interfaces.extend(lost);
        let mut model = unit.model.closure(interfaces.iter().map(String::as_str));
        binary.lend_classes(&mut model);
        let own = Unit { model, interfaces, types: Vec::new(), ..unit.clone() };
        let theirs = Unit { min_sdk: unit.min_sdk, ..self.unit(binary, recovery, &theirs) };
        self.pairs.push(if age == Age::Old {
            Both { old: theirs, new: own }
        } else {
            Both { old: own, new: theirs }
        });
    }

    /// The unit of some of a binary's interfaces. What is not known of those is added to this.
    fn unit(&mut self, binary: &Binary, recovery: &Recovery, interfaces: &[String]) -> Unit {
        let (model, file) = (recovery.model.closure(interfaces.iter().map(String::as_str)), &binary.name);
        let within = |gaps: &[Gap]| {
            let gaps = gaps.iter().filter(|gap| model.decls.contains_key(&gap.owner)).cloned();
            let element =
                |gap: &Gap| gap.member.as_ref().map_or(gap.owner.clone(), |it| format!("{}.{it}", gap.owner));
            Vec::from_iter(gaps.map(|gap| (element(&gap), gap.reason)))
        };
        self.not_checked.extend(
            within(&recovery.limits).into_iter().map(|(element, reason)| NotChecked { element, reason }),
        );
        let unreadable = binary
            .unreadable
            .iter()
            .map(|class| (class.clone(), format!("its code in {file} cannot be read")));
        self.left_out.extend(within(&recovery.failures).into_iter().chain(unreadable).map(
            |(name, reason)| Omission {
                name,
                reason,
                remedy: "compare it by hand, or ask the vendor for its AIDL".to_owned(),
                location: None,
            },
        ));
        Unit {
            name: file.to_string(),
            folder: None,
            model,
            interfaces: interfaces.to_vec(),
            types: Vec::new(),
            roots: Vec::new(),
            stacks: None,
            min_sdk: None,
            is_java_only: true,
            compiled: recovery.compiled.clone(),
        }
    }
}

/// Each interface's name in the AIDL, and in the binary.
type Shared = Vec<(String, String)>;

/// The unit's interfaces that the binary has, and its others. A copy that was put into another package has only its
/// simple name in common with the original.
fn shared(unit: &Unit, recovery: &Recovery) -> (Shared, Vec<String>) {
    let (mut shared, mut others) = (Vec::new(), Vec::new());
    for name in &unit.interfaces {
        let is_moved = |other: &&String| {
            !unit.model.decls.contains_key(*other)
                && recovery.model.decl(other).simple_name() == unit.model.decl(name).simple_name()
        };
        let theirs = || recovery.interfaces.iter();
        match theirs().find(|other| *other == name).or_else(|| theirs().find(is_moved)) {
            Some(other) => shared.push((name.clone(), other.clone())),
            None => others.push(name.clone()),
        }
    }
    (shared, others)
}

fn no_interface(binary: &Binary) -> Error {
    let error = Diagnostic::new(format!("{} has no Binder interface", binary.name));
    error
        .help(match &binary.unreadable[..] {
            [] => "no class in it writes or checks an interface token; the stubs may be in another library"
                .to_owned(),
            classes => format!("these classes could not be read: {}", some_of(classes, 4)),
        })
        .into()
}
