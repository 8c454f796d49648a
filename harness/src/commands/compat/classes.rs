//! Compares the two versions of each Java or Kotlin parcelable whose code has changed, field by field.

use std::collections::{BTreeMap, BTreeSet};

use super::candidates::Candidates;
use super::input::{Input, shared_end};
use super::matching::Versions;
use crate::base::error::Result;
use crate::commands::check::{Setting, classes};
use crate::idl::model::{Decl, Model};
use crate::judge::Pairing;
use crate::judge::parcelables::two_classes::{Comparison, Fault};
use crate::project::classes::{Class, ClassRoot};
use crate::report::changes::{Age, Both, Change, ChangeReport, Proof, Severity};
use crate::report::wording::{self, edits};
use crate::rules::{Edit, Ends, Finding, Rule};
use crate::stacks::Stack;

const RULE: Rule = Rule::HandWrittenCodeChanged;

/// What is known of the changed classes.
#[derive(Default)]
pub struct ClassVerdicts {
    /// By each type's new name.
    by_name: BTreeMap<String, Verdict>,
    changes: Vec<Change>,
    parcels: usize,
    stack: Option<Stack>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    /// Each version reads what the other writes. `is_extended` says that their bytes differ all the same.
    Compatible {
        is_extended: bool,
    },
    Incompatible,
}

/// One class in both versions.
struct Changed<'a> {
    decls: Both<&'a Decl>,
    /// Whether some method uses it. Calls may then decide what this comparison cannot.
    is_used: bool,
    is_asked_for: bool,
}

pub fn compare(input: &Input, setting: &Setting, stack: Option<Stack>) -> Result<ClassVerdicts> {
    let mut verdicts = ClassVerdicts { stack, ..ClassVerdicts::default() };
    let Some(stack) = stack else { return Ok(verdicts) };
    let has_changed =
        |decls: &Both<&Decl>| classes::contents(decls.old, stack) != classes::contents(decls.new, stack);
    let mut used_files = BTreeSet::new();
    for units in &input.pairs {
        let versions = Versions::new(units.each_ref().map(|unit| &unit.model));
        let has_classes =
            |decls: &Both<&Decl>| Age::BOTH.iter().all(|age| classes::code(decls[*age], stack).is_some());
        let mut pairs: Vec<_> = versions.pairs().filter(has_classes).collect();
        let file = |decl| classes::code(decl, stack).and_then(|code| code.sources.first());
        pairs.retain(|decls| used_files.insert((&decls.new.name, file(decls.new))) && has_changed(decls));
        let changed = pairs.into_iter().map(|decls| Changed { decls, is_used: true, is_asked_for: true });
        verdicts.add(input, setting, stack, versions.models, &Vec::from_iter(changed))?;
    }
    for new in &input.class_roots.new {
        let mut by_old_root = BTreeMap::<_, Vec<&Class>>::new();
        for class in
            new.classes.iter().filter(|class| !used_files.contains(&(&class.name, Some(&class.file))))
        {
            let Some(index) = earlier_root(&input.class_roots.old, new, class) else { continue };
            let models = Both { old: &input.class_roots.old[index].model, new: &new.model };
            if has_changed(&models.map(|model| model.decl(&class.name))) {
                by_old_root.entry(index).or_default().push(class);
            }
        }
        for (index, changed) in by_old_root {
            let roots = Both { old: &input.class_roots.old[index], new };
            let models = roots.map(|root| classes::with_only(root, changed.iter().copied()));
            let changed = changed.iter().map(|class| Changed {
                decls: roots.map(|root| root.model.decl(&class.name)),
                is_used: false,
                is_asked_for: class.is_asked_for,
            });
            verdicts.add(input, setting, stack, models.each_ref(), &Vec::from_iter(changed))?;
        }
    }
    Ok(verdicts)
}

/// The old root that has the class. Of several, it is the one whose path ends most like the new root's.
fn earlier_root(old: &[ClassRoot], new: &ClassRoot, class: &Class) -> Option<usize> {
    let has_class = |index: &usize| old[*index].classes.iter().any(|other| other.name == class.name);
    (0..old.len()).filter(has_class).max_by_key(|index| shared_end(&old[*index].root, &new.root))
}

impl ClassVerdicts {
    fn add(
        &mut self,
        input: &Input,
        setting: &Setting,
        stack: Stack,
        models: Both<&Model>,
        changed: &[Changed],
    ) -> Result<()> {
        if changed.is_empty() {
            return Ok(());
        }
        let toolchain = setting.open_toolchain(&[stack])?;
        let ends = [true, false].map(|is_writer_old| Ends::Versions { is_writer_old });
        let names: Vec<_> = changed.iter().map(|it| [&*it.decls.old.name, &*it.decls.new.name]).collect();
        let compared =
            classes::compare_classes(&toolchain, setting, stack, [models.old, models.new], ends, &names)?;
        for (changed, compared) in changed.iter().zip(compared) {
            let change = match compared {
                Ok(comparison) => self.judge(input, stack, changed, comparison),
                Err(why) => not_compared(input, changed, &why),
            };
            // A class and those that hold it all show its fault.
            let is_repeated = |change: &Change| {
                let is_same =
                    |known: &Change| known.location == change.location && known.severity <= change.severity;
                !changed.is_asked_for && self.changes.iter().any(is_same)
            };
            self.changes.extend(change.filter(|change| !is_repeated(change)));
        }
        Ok(())
    }

    fn judge(
        &mut self,
        input: &Input,
        stack: Stack,
        changed: &Changed,
        comparison: Comparison,
    ) -> Option<Change> {
        let Comparison { parcels, faults, has_other_bytes } = comparison;
        let is_break = faults.first().is_some_and(|fault| fault.is_certain);
        let verdict = if is_break {
            Verdict::Incompatible
        } else {
            Verdict::Compatible { is_extended: has_other_bytes }
        };
        self.by_name.extend(changed.is_used.then(|| (changed.decls.new.name.clone(), verdict)));
        self.parcels += parcels;

        let Fault { disagreement, is_writer_first, values, .. } = faults.first()?;
        let mut effects: Vec<_> =
            faults.iter().map(|fault| wording::message(&fault.disagreement.finding)).collect();
        effects.extend((is_break && !changed.is_asked_for).then(|| wording::classes::UNDECLARED.to_owned()));
        let writer = if *is_writer_first { Age::Old } else { Age::New };
        let result =
            Pairing::typed(stack, stack).result(&changed.decls.new.name, Proof::OF_A_CLASS, "written-back");
        let change = hazard(input, changed, effects);
        Some(Change {
            severity: if is_break && changed.is_asked_for { Severity::Break } else { Severity::Hazard },
            location: disagreement.finding.location.as_deref().cloned().unwrap_or(change.location.clone()),
            proof: Some(Proof {
                result: disagreement.fail(result),
                client_version: writer,
                server_version: writer.other(),
                args: values.to_untyped_json(),
            }),
            ..change
        })
    }

    /// Tells the calls which types they need not decide, and whose bytes they are not to compare.
    pub fn apply(&self, versions: &mut Versions, candidates: &mut Candidates) {
        for decls in Vec::from_iter(versions.pairs()) {
            let Some(verdict) = self.by_name.get(&decls.new.name) else { continue };
            if *verdict == (Verdict::Compatible { is_extended: true }) {
                versions.extended.extend([decls.old.name.clone(), decls.new.name.clone()]);
            }
            let is_kept = |stack: &Stack| {
                // The Java stacks of all releases run the classes that were compared.
                Some(stack.facts().handwritten) == self.stack.map(|it| it.facts().handwritten)
                    || classes::contents(decls.old, *stack) == classes::contents(decls.new, *stack)
            };
            let entries = candidates.entries.iter_mut();
            for entry in
                entries.filter(|it| (it.candidate.rule, &it.candidate.element) == (RULE, &decls.new.name))
            {
                entry.is_tried.old = Stack::all().iter().all(is_kept);
            }
        }
    }

    /// Adds the changes to those that the calls have shown. A call that failed stays the proof.
    pub fn conclude(self, report: &mut ChangeReport) {
        report.calls += self.parcels;
        report.stacks.extend(self.stack.filter(|_| self.parcels > 0));
        for change in self.changes {
            let is_same = |known: &&mut Change| (known.rule, &known.element) == (RULE, &change.element);
            match report.changes.iter_mut().find(is_same) {
                Some(known) if known.severity == Severity::Break && known.proof.is_some() => {
                    let effects = known.message.lines().skip(1).map(|line| format!("\n{line}"));
                    known.message = change.message + &String::from_iter(effects);
                    known.location = change.location;
                }
                Some(known) => {
                    *known =
                        Change { undecided: known.undecided && change.severity != Severity::Break, ..change }
                }
                None => report.changes.push(change),
            }
        }
    }
}

fn hazard(input: &Input, changed: &Changed, effects: Vec<String>) -> Change {
    let decl = changed.decls.new;
    let cause = edits::cause(RULE, &Edit::Of(decl.simple_name().into()), &[]);
    Change {
        rule: RULE,
        element: decl.name.clone(),
        severity: Severity::Hazard,
        message: [vec![cause], effects].concat().join("\n"),
        location: input.locate(&decl.span),
        repair: RULE.advice().to_owned(),
        undecided: false,
        accepted: None,
        proof: None,
    }
}

/// Nearly every edit of an app changes some file that a class depends on, so only an edit of its own file counts.
fn not_compared(input: &Input, changed: &Changed, why: &Finding) -> Option<Change> {
    let [old, new] = Age::BOTH.map(|age| &changed.decls[age].span.source.text);
    let change = hazard(input, changed, vec![wording::classes::not_compared(why)]);
    (!changed.is_used && old != new).then_some(Change { undecided: changed.is_asked_for, ..change })
}
