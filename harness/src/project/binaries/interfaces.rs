//! Finds a library's Binder interfaces, by tracing all code that sends a transaction or answers one.

use std::collections::{BTreeMap, BTreeSet};

use super::class::{Class, Classes, Constant, Member, Method, Op};
use super::shape::{PARCEL, split};
use super::signature::{Declared, Signature, items};
use super::trace::{Known, Origin, Path, Step, Tracer, Value, parameters};

/// From `FIRST_CALL_TRANSACTION` to the highest code that AIDL lets a method have.
const CODES: std::ops::RangeInclusive<i64> = 1..=16_777_115;
const ON_TRANSACT: &str = "(ILandroid/os/Parcel;Landroid/os/Parcel;I)Z";

#[derive(Default)]
pub struct Interface {
    /// The Java interface, if a shrinker has left it.
    pub class: Option<String>,
    pub methods: BTreeMap<u32, Recovered>,
    /// What its stubs say, until that is merged into what its proxies say.
    of_stubs: BTreeMap<u32, Recovered>,
    /// The codes that its stub answers. A shrinker removes a proxy's unused methods, but no case of a stub.
    pub served: BTreeSet<u32>,
    pub sent: BTreeSet<u32>,
    /// Whether some transaction is sent with a code that is computed.
    pub has_unknown_code: bool,
}

pub struct Recovered {
    /// As the Java interface has it.
    pub name: Option<String>,
    /// An error says what the code does that AIDL has no type for.
    pub signature: Result<Signature, String>,
    /// Of several paths, the one with the highest rank is believed.
    rank: (bool, bool, usize),
}

/// By their descriptors.
pub fn find(classes: &Classes) -> BTreeMap<String, Interface> {
    let mut found = BTreeMap::new();
    for class in classes.mentioning("android/os/Parcel").filter_map(|name| classes.get(name)) {
        let tracer = Tracer { classes, class: &class.name };
        let senders: Vec<_> = class.methods.iter().filter(|method| obtains_a_parcel(method)).collect();
        let is_stub = classes.extends(&class.name, "android/os/Binder");
        if senders.is_empty() && !is_stub {
            continue;
        }
        let fields = tracer.constructed();
        for method in senders {
            let declaration = classes.declaration(&class.name, &method.name, &method.descriptor);
            // Only the interface is sure to have kept the type arguments.
            let arguments = parameters(declaration.map_or(method, |(_, declared)| declared));
            for path in tracer.paths(method, &arguments, &fields) {
                add_sent(&mut found, &path, method, declaration);
            }
        }
        if is_stub {
            add_served(&mut found, tracer, &fields);
        }
    }
    found.values_mut().for_each(Interface::merge_ends);
    found
}

fn obtains_a_parcel(method: &Method) -> bool {
    let is_obtaining =
        |op: &Op| matches!(op, Op::Invoke { method, .. } if split(&method.descriptor).1 == PARCEL);
    !method.descriptor.contains(PARCEL) && method.code.iter().any(is_obtaining)
}

fn steps_on<'a>(path: &'a Path, parcel: Option<usize>) -> impl Iterator<Item = &'a Step> + Clone {
    path.steps.iter().filter(move |(own, _)| Some(*own) == parcel).map(|(_, step)| step)
}

fn descriptor(path: &Path, parcel: usize) -> Option<String> {
    let Step::Token(descriptor) = steps_on(path, Some(parcel)).next()? else { return None };
    descriptor.as_deref().map(str::to_owned)
}

fn add_sent(
    found: &mut BTreeMap<String, Interface>,
    path: &Path,
    method: &Method,
    declaration: Option<(&Class, &Method)>,
) {
    for (data, step) in &path.steps {
        let (&Step::Transact { code, reply, is_oneway }, Some(descriptor)) = (step, descriptor(path, *data))
        else {
            continue;
        };
        let interface = found.entry(descriptor).or_default();
        interface.has_unknown_code |= code.is_none();
        let Some(code) = code.filter(|code| CODES.contains(code)) else { continue };
        let declared =
            declaration.map(|(_, it)| Declared { parameters: parameters(it), result: result_of(it) });
        let mut signature = signature(path, *data, reply, declared, is_oneway);
        let slots = parameters(method);
        for argument in signature.iter_mut().flat_map(|signature| &mut signature.arguments) {
            if let Some(Origin::Parameter(slot)) =
                argument.position.and_then(|at| Some(&slots.get(at)?.origin))
            {
                argument.name = method.parameter_names.get(slot).cloned();
            }
        }
        interface.sent.insert(code as u32);
        interface.add(code as u32, path, declaration, signature, true);
    }
}

fn add_served(found: &mut BTreeMap<String, Interface>, tracer: Tracer, fields: &BTreeMap<String, Value>) {
    let Tracer { classes, class } = tracer;
    let member = Member { class: class.into(), name: "onTransact".into(), descriptor: ON_TRANSACT.into() };
    let Some(method) = classes.implementation(class, &member) else { return };
    let (data, reply) = (0, 1);
    for code in possible_codes(classes, class) {
        let known = [
            Known::Constant(Constant::Number(code)),
            Known::Parcel(data),
            Known::Parcel(reply),
            Known::Nothing,
        ];
        let mut paths = tracer.paths(method, &known.map(Value::of), fields);
        let is_refused = |path: &Path| path.returned.as_ref().is_some_and(|it| it.number() == Some(0));
        if paths.iter().any(is_refused) {
            paths.retain(|path| path.returned.is_some() && !is_refused(path));
        }
        for path in paths {
            let Some(descriptor) = descriptor(&path, data) else { continue };
            let call = path.call.as_ref();
            let declaration = call.and_then(|(it, _)| classes.declaration(class, &it.name, &it.descriptor));
            let declared = call.zip(declaration).map(|((_, passed), (_, method))| {
                let typed = parameters(method).into_iter().zip(passed);
                let parameters = typed.map(|(own, passed)| Value { origin: passed.origin.clone(), ..own });
                Declared { parameters: parameters.collect(), result: result_of(method) }
            });
            let is_oneway = steps_on(&path, Some(reply)).next().is_none();
            let interface = found.entry(descriptor).or_default();
            interface.served.insert(code as u32);
            interface.add(
                code as u32,
                &path,
                declaration,
                signature(&path, data, Some(reply), declared, is_oneway),
                false,
            );
        }
    }
}

/// The numbers that the stub's dispatch mentions. Tracing tells which of them are codes.
fn possible_codes(classes: &Classes, class: &str) -> BTreeSet<i64> {
    let methods = classes.lineage(class).flat_map(|class| &class.methods);
    let ops = methods.filter(|method| method.descriptor.contains(PARCEL)).flat_map(|method| &method.code);
    let numbers = ops.flat_map(|op| match op {
        Op::Push(Some(Constant::Number(number))) => vec![*number],
        Op::Switch { cases, .. } => cases.iter().map(|(key, _)| *key).collect(),
        _ => Vec::new(),
    });
    numbers.filter(|number| CODES.contains(number)).collect()
}

fn result_of(method: &Method) -> &str {
    split(method.signature.as_ref().unwrap_or(&method.descriptor)).1
}

fn signature(
    path: &Path,
    data: usize,
    reply: Option<usize>,
    declared: Option<Declared>,
    is_oneway: bool,
) -> Result<Signature, String> {
    path.returned.as_ref().ok_or("cannot be followed to its end")?;
    if !is_oneway && !matches!(steps_on(path, reply).next(), Some(Step::Status)) {
        return Err("has no status in its reply".into());
    }
    Signature::of(
        &items(steps_on(path, Some(data)), "")?,
        &items(steps_on(path, reply), "")?,
        declared,
        is_oneway,
    )
}

impl Interface {
    /// Of the paths through one end, the longest has every value, since a null is shorter.
    fn add(
        &mut self,
        code: u32,
        path: &Path,
        declaration: Option<(&Class, &Method)>,
        signature: Result<Signature, String>,
        is_proxy: bool,
    ) {
        let rank = (path.returned.is_some(), declaration.is_some(), path.steps.len());
        self.class = self.class.take().or(declaration.map(|(class, _)| class.name.clone()));
        let methods = if is_proxy { &mut self.methods } else { &mut self.of_stubs };
        if methods.get(&code).is_none_or(|known| known.rank < rank) {
            let name = declaration.map(|(_, method)| method.name.clone());
            methods.insert(code, Recovered { name, signature, rank });
        }
    }

    /// A proxy is believed unless the stub says more, since only a proxy has the names of the arguments.
    fn merge_ends(&mut self) {
        let worth = |end: &Recovered| {
            (end.signature.as_ref().ok().map(Signature::names_all_classes), end.name.is_some())
        };
        for (code, stub) in std::mem::take(&mut self.of_stubs) {
            if self.methods.get(&code).is_none_or(|proxy| worth(proxy) < worth(&stub)) {
                self.methods.insert(code, stub);
            }
        }
    }
}
