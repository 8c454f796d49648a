//! Checks the Java and Kotlin parcelables that no method uses, and pairs the copies of a class with each other.

use std::collections::BTreeMap;

use super::{Check, Setting, parcelables};
use crate::base::error::Result;
use crate::base::files::shown;
use crate::base::{progress, tool};
use crate::idl::model::{Code, Decl, Model};
use crate::judge::parcelables::two_classes::{self, Comparison, End};
use crate::judge::parcelables::{Agreement, Clients};
use crate::judge::{CallResult, Pairing, Status};
use crate::platform::Toolchain;
use crate::project::classes::{Class, ClassRoot};
use crate::report::Report;
use crate::rules::{Ends, Evidence, Finding, Rule};
use crate::runtime::session::Session;
use crate::stacks::Stack;
use crate::stacks::build::{Peer, build_peer};

/// The case of a result in which one copy of a class reads what another wrote.
const OTHER_COPY: &str = "other-copy";

/// `opened` is the toolchain of the units, if there were any.
pub fn check(check: &Check, opened: Option<Toolchain>, report: &mut Report) -> Result<()> {
    let stacks = check.options.setting.java_stacks(&check.config);
    let Some(&stack) = stacks.first() else { return Ok(()) };
    let result = |class: &Class, case| Pairing::typed(stack, stack).result(&class.name, "parcel", case);
    let selects = |class: &Class, case| check.filter.selects(&result(class, case).name());
    let pairs = || stacks.iter().flat_map(|writer| stacks.iter().map(move |reader| (*writer, *reader)));
    let written_back = |class: &Class, (writer, reader)| {
        let result = Pairing::typed(writer, reader).result(&class.name, "parcel", parcelables::WRITTEN_BACK);
        check.filter.selects(&result.name()).then_some(result)
    };
    let is_in_a_unit = |class: &Class| {
        let mut decls = check.units.iter().filter_map(|unit| unit.model.decls.get(&class.name));
        decls.any(|decl| code(decl, stack).is_some_and(|code| code.sources.contains(&class.file)))
    };
    let wanted = |root: &'_ ClassRoot| {
        let classes = root.classes.iter().enumerate();
        let classes = classes.filter(|(_, class)| {
            !is_in_a_unit(class) && pairs().any(|pair| written_back(class, pair).is_some())
        });
        classes.map(|(index, _)| index).collect::<Vec<_>>()
    };
    let roots =
        check.class_roots.iter().map(|root| (root, wanted(root))).filter(|(_, wanted)| !wanted.is_empty());
    let (roots, mut copies) = (Vec::from_iter(roots), copies(&check.class_roots, stack));
    copies.values_mut().for_each(|classes| classes.retain(|class| selects(class, OTHER_COPY)));
    copies.retain(|_, classes| !classes.is_empty());
    if roots.is_empty() && copies.is_empty() {
        return Ok(());
    }

    let setting = &check.options.setting;
    // Opened in any case, since that checks for a JDK, which the units' stacks may not have needed.
    let for_java = setting.open_toolchain(&stacks)?;
    let toolchain = &opened.unwrap_or(for_java);
    report.releases.extend(setting.releases(&stacks, false));
    let (whole, parts) = (&*report, progress::Parts::new(roots.len()));
    let of_root = |(root, wanted): &(&ClassRoot, Vec<usize>)| {
        let _step = parts.start(format!("Checking the parcelables in {}", shown(&root.root)));
        let model = with_only(root, wanted.iter().map(|index| &root.classes[*index]));
        let peers = tool::side_by_side(&stacks, |stack| {
            Ok((*stack, build_peer(toolchain, &setting.build_options(), *stack, &model)?))
        })?;
        let (peers, mut part) = (BTreeMap::from_iter(peers), whole.new_part(&check.parcels));
        let mut session = Session::new(toolchain, setting.driver, setting.call_timeout());
        let clients: BTreeMap<_, _> = peers
            .iter()
            .map(|(stack, peer)| (*stack, session.add_client(stack.name(), peer.launch.clone())))
            .collect();
        for class in wanted.iter().map(|index| &root.classes[*index]) {
            let decl = root.model.decl(&class.name);
            let given = decl.opaque().map_or(&[][..], |opaque| &opaque.samples);
            let mut by_stack = clients.clone();
            by_stack.retain(|stack, _| not_built(*stack, &peers[stack], decl).is_none());
            let mut agreement = Clients { session: &mut session, by_stack, decl }.compare(given)?;
            parcelables::contrast_with_default(toolchain, setting, &model, decl, &stacks, &mut agreement)?;
            part.notes.extend(agreement.notes.iter().cloned());
            // Two releases pair only where the class runs on both. Each one's own result says why it does not.
            for pair in pairs().filter(|pair| pair.0 == pair.1 || agreement.pairs.contains_key(pair)) {
                let Some(whole) = written_back(class, pair) else { continue };
                let outcome = match not_built(pair.1, &peers[&pair.1], decl) {
                    Some(finding) => whole.unsupported(finding),
                    None => result_of(whole, pair, &agreement),
                };
                add(check, class, decl, outcome, &mut part);
            }
        }
        Ok(part)
    };
    let done = tool::few_at_a_time(setting.worlds_at_once(), &roots, of_root)?;
    done.into_iter().for_each(|part| report.append(part));
    for (places, classes) in copies {
        let roots = places.map(|index| &check.class_roots[index]);
        let models = roots.map(|root| with_only(root, classes.iter().copied()));
        let [first, second] = roots.map(|root| shown(&root.root));
        let ends = [(&first, &second), (&second, &first)]
            .map(|(writer, reader)| Ends::Copies { writer: writer.clone(), reader: reader.clone() });
        let names: Vec<_> = classes.iter().map(|class| [&*class.name; 2]).collect();
        let compared = compare_classes(toolchain, setting, stack, models.each_ref(), ends, &names)?;
        for (class, compared) in classes.into_iter().zip(compared) {
            let outcome = match compared.map(|comparison| comparison.faults.into_iter().next()) {
                Err(finding) => result(class, OTHER_COPY).unsupported(finding),
                Ok(Some(fault)) if fault.is_certain => fault.disagreement.fail(result(class, OTHER_COPY)),
                Ok(fault) => {
                    report.notes.extend(fault.map(|fault| fault.disagreement.finding));
                    result(class, OTHER_COPY)
                }
            };
            add(check, class, roots[0].model.decl(&class.name), outcome, report);
        }
    }
    Ok(())
}

/// Pairs the classes of two models. Each of `names` has a class's name in the first model and in the second.
pub fn compare_classes(
    toolchain: &Toolchain,
    setting: &Setting,
    stack: Stack,
    models: [&Model; 2],
    ends: [Ends; 2],
    names: &[[&str; 2]],
) -> Result<Vec<Result<Comparison, Finding>>> {
    let peers =
        tool::side_by_side(models, |model| build_peer(toolchain, &setting.build_options(), stack, model))?;
    let mut session = Session::new(toolchain, setting.driver, setting.call_timeout());
    let clients = [0, 1].map(|side| session.add_client(stack.name(), peers[side].launch.clone()));
    let compare = |names: &[&str; 2]| {
        let decls = [0, 1].map(|side| models[side].decl(names[side]));
        if let Some(finding) = [0, 1].into_iter().find_map(|side| not_built(stack, &peers[side], decls[side]))
        {
            return Ok(Err(finding));
        }
        let end = |side: usize| End {
            stack,
            client: clients[side],
            decl: decls[side],
            as_writer: ends[side].clone(),
        };
        two_classes::compare(&mut session, &[end(0), end(1)])
    };
    names.iter().map(compare).collect()
}

pub fn code(decl: &Decl, stack: Stack) -> Option<&Code> {
    decl.opaque()?.code.get(stack.name())
}

/// The contents of all the files that the class is built from.
pub fn contents(decl: &Decl, stack: Stack) -> Vec<Option<Vec<u8>>> {
    code(decl, stack).into_iter().flat_map(Code::files).map(|file| std::fs::read(file).ok()).collect()
}

/// The root's model with only `wanted` of its classes, and the AIDL types that they may need.
pub fn with_only<'a>(root: &ClassRoot, wanted: impl Iterator<Item = &'a Class>) -> Model {
    let generated =
        root.model.decls.values().filter(|decl| decl.opaque().is_none()).map(|decl| decl.name.as_str());
    let wanted: Vec<_> = wanted.map(|class| class.name.as_str()).collect();
    root.model.closure(generated.chain(wanted))
}

/// For each two roots of different modules, the classes of the first that the second has with other code.
fn copies(roots: &[ClassRoot], stack: Stack) -> BTreeMap<[usize; 2], Vec<&Class>> {
    let (mut firsts, mut copies) = (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new());
    for (index, root) in roots.iter().enumerate() {
        for class in &root.classes {
            let &mut (first, original) = firsts.entry(&class.name).or_insert((index, class));
            let code = |root: &ClassRoot| contents(root.model.decl(&class.name), stack);
            if roots[first].module() != root.module() && code(&roots[first]) != code(root) {
                copies.entry([first, index]).or_default().push(original);
            }
        }
    }
    copies
}

fn not_built(stack: Stack, peer: &Peer, decl: &Decl) -> Option<Finding> {
    let reason = peer.left_out.decl(&decl.name)?.to_string();
    Some(Finding::new(Rule::ParcelableCannotRun, Evidence::NotBuilt { stack, reason }))
}

fn result_of(result: CallResult, (writer, reader): (Stack, Stack), agreement: &Agreement) -> CallResult {
    match (agreement.unusable.get(&reader), agreement.pairs.get(&(writer, reader))) {
        (Some(finding), _) => result.unsupported(finding.clone()),
        (_, Some(Some(mismatch))) => mismatch.fail(result),
        (_, Some(None)) => result,
        (_, None) => {
            let (name, why) = (result.interface.to_string(), agreement.why_no_sample.clone());
            let evidence = Evidence::NoSample { name, is_framework: false, why };
            result.unsupported(Finding::new(Rule::NoSampleValue, evidence))
        }
    }
}

/// A project that passed must not start to fail on a class that it never asked about, so that only gets a note.
fn add(check: &Check, class: &Class, decl: &Decl, result: CallResult, report: &mut Report) {
    if result.status == Status::Pass || class.is_asked_for || check.is_complete() {
        report
            .types
            .extend((result.status != Status::Pass).then(|| (class.name.clone(), (&decl.span).into())));
        report.add_check(result);
    } else {
        report.notes.extend(result.findings);
    }
}
