//! Follows a method's bytecode without running it, and lists what it does to parcels.
//!
//! Shrinkers rename, inline and move code, but cannot change the calls of `Parcel` and `IBinder`. So those are all
//! that a trace relies on. It enters each helper that takes or returns a parcel.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use super::class::{Classes, Constant, Member, Method, Op};
use super::shape::{IBINDER, PARCEL, Shape, size, split};
use crate::idl::model::TypeKind;

const MOST_PATHS: usize = 32;
const MOST_INSTRUCTIONS: usize = 5_000;
const MOST_FRAMES: usize = 12;
/// These methods of `Parcel` move no value.
const IDLE: [&str; 8] = [
    "recycle",
    "markSensitive",
    "markForBinder",
    "enforceNoDataAvail",
    "dataAvail",
    "dataSize",
    "dataPosition",
    "setPropagateAllowBlocking",
];

#[derive(Debug, Clone, Default)]
pub struct Value {
    pub known: Known,
    pub origin: Origin,
    /// Its descriptor or signature.
    pub ty: Option<Rc<str>>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub enum Known {
    #[default]
    Nothing,
    Constant(Constant),
    /// The object whose method is traced.
    This,
    /// Parcels are numbered as they appear.
    Parcel(usize),
    /// The `CREATOR` of this class.
    Creator(Rc<str>),
}

/// What a value was made from.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum Origin {
    #[default]
    Unknown,
    /// By its slot.
    Parameter(usize),
    /// A field of a parcelable: its class and its name.
    Field(Rc<str>, Rc<str>),
    /// The nth value that was read or created.
    Made(usize),
}

#[derive(Debug, Clone)]
pub enum Step {
    Token(Option<Rc<str>>),
    /// `value` is what was written, read, or read into. A bare parcelable lacks the word that says "not null".
    Carry {
        shape: Shape,
        value: Value,
        is_bare: bool,
    },
    /// `writeNoException` or `readException`.
    Status,
    Seek,
    /// The code jumps back, to do its last so many steps again.
    Repeat(usize),
    Transact {
        code: Option<i64>,
        reply: Option<usize>,
        is_oneway: bool,
    },
    /// The parcel is given to code that is not followed.
    Escape,
    /// Something that generated code never does, in words.
    Other(String),
}

/// One way through a method.
#[derive(Clone, Default)]
pub struct Path<'a> {
    /// Each with its parcel.
    pub steps: Vec<(usize, Step)>,
    /// The first call of a Binder interface's method on `this`, with its arguments.
    pub call: Option<(Member, Vec<Value>)>,
    /// The fields of `this` and the static fields that have been set.
    pub fields: BTreeMap<String, Value>,
    /// `None` if the path throws, or cannot be followed to its end.
    pub returned: Option<Value>,
    frames: Vec<Frame<'a>>,
    made: usize,
    /// The numbers that were put into arrays since the last call. `writeFixedArray` takes its lengths as varargs.
    stored: Vec<usize>,
    /// What the last branch tested. The constant that follows stands for it, as in `flag ? 1 : 0`.
    tested: Option<Value>,
}

#[derive(Clone)]
struct Frame<'a> {
    method: &'a Method,
    at: usize,
    stack: Vec<Value>,
    locals: BTreeMap<usize, Value>,
    /// How many steps the path had when it first came to each instruction. One that comes up again is in a loop.
    visited: BTreeMap<usize, usize>,
}

#[derive(Clone, Copy)]
pub struct Tracer<'a> {
    pub classes: &'a Classes,
    /// Of `this`.
    pub class: &'a str,
}

impl Value {
    pub fn of(known: Known) -> Self {
        Self { known, ..Self::default() }
    }

    pub fn number(&self) -> Option<i64> {
        if let Known::Constant(Constant::Number(number)) = self.known { Some(number) } else { None }
    }

    fn text(&self) -> Option<Rc<str>> {
        if let Known::Constant(Constant::Text(text)) = &self.known { Some(text.clone()) } else { None }
    }

    fn parcel(&self) -> Option<usize> {
        if let Known::Parcel(parcel) = self.known { Some(parcel) } else { None }
    }

    fn creator(&self) -> Option<&str> {
        if let Known::Creator(class) = &self.known { Some(class) } else { None }
    }

    /// A value of type `ty` that was computed from `operands`.
    fn from(operands: &[Self], ty: Option<&str>) -> Self {
        let origin = operands.iter().map(|it| &it.origin).find(|it| **it != Origin::Unknown);
        Self { known: Known::Nothing, origin: origin.cloned().unwrap_or_default(), ty: ty.map(Rc::from) }
    }
}

/// A value for each parameter of `method`, of which nothing else is known.
pub fn parameters(method: &Method) -> Vec<Value> {
    let erased = split(&method.descriptor).0;
    let generic = method.signature.as_deref().map(|it| split(it).0).filter(|it| it.len() == erased.len());
    let mut next = usize::from(!method.is_static);
    let value = |ty: &str| {
        next += size(ty);
        Value { known: Known::Nothing, origin: Origin::Parameter(next - size(ty)), ty: Some(ty.into()) }
    };
    generic.unwrap_or(erased).into_iter().map(value).collect()
}

impl<'a> Tracer<'a> {
    /// The paths through `method`, starting with the one on which nothing is null. `this` has these `fields`.
    pub fn paths(
        self,
        method: &'a Method,
        arguments: &[Value],
        fields: &BTreeMap<String, Value>,
    ) -> Vec<Path<'a>> {
        let receiver = (!method.is_static).then(|| Value::of(Known::This));
        let mut start = Path { fields: fields.clone(), made: arguments.len(), ..Path::default() };
        start.enter(method, receiver, arguments);
        let (mut waiting, mut paths) = (VecDeque::from([start]), Vec::new());
        while let Some(mut path) = waiting.pop_front() {
            for _ in 0..MOST_INSTRUCTIONS {
                let mut room = MOST_PATHS.saturating_sub(paths.len() + waiting.len());
                let mut fork = |other: &Path<'a>, to: usize| {
                    if let Some(left) = room.checked_sub(1) {
                        let mut other = other.clone();
                        other.frames.last_mut().into_iter().for_each(|frame| frame.at = to);
                        room = left;
                        waiting.push_back(other);
                    }
                };
                if self.advance(&mut path, &mut fork).is_none() {
                    break;
                }
            }
            paths.push(path);
        }
        paths
    }

    /// The fields of `this` after each of the class's constructors. Hand-tuned stubs keep their descriptor there.
    pub fn constructed(self) -> BTreeMap<String, Value> {
        let methods = self.classes.get(self.class).into_iter().flat_map(|class| &class.methods);
        let runs = methods
            .filter(|it| it.name == "<init>")
            .map(|it| self.paths(it, &parameters(it), &BTreeMap::new()));
        let ends: Vec<_> =
            runs.flatten().filter(|path| path.returned.is_some()).map(|path| path.fields).collect();
        let mut fields = ends.first().cloned().unwrap_or_default();
        fields.retain(|name, value| {
            value.text().is_some()
                && ends.iter().all(|end| end.get(name).is_some_and(|it| it.known == value.known))
        });
        fields
    }

    /// Carries out one instruction. `None` ends the path.
    fn advance(self, path: &mut Path<'a>, fork: &mut dyn FnMut(&Path<'a>, usize)) -> Option<()> {
        let frame = path.frames.last_mut()?;
        let (method, at) = (frame.method, frame.at);
        frame.at = frame.at.checked_add(1)?;
        let is_first = !frame.visited.contains_key(&at);
        frame.visited.entry(at).or_insert(path.steps.len());
        match method.code.get(at)? {
            Op::Push(constant) => {
                let known = constant.clone().map_or(Known::Nothing, Known::Constant);
                frame.stack.push(Value { known, ..path.tested.take().unwrap_or_default() });
            }
            Op::Load { slot, size } => {
                let value = frame.locals.get(slot).cloned().unwrap_or_default();
                frame.push(value, *size);
            }
            Op::Store { slot, size } => {
                let value = frame.pop(*size)?.into_iter().next().unwrap_or_default();
                frame.locals.insert(*slot, value);
            }
            Op::Compute { pops, pushes } => {
                let operands = frame.pop(*pops)?;
                frame.push(Value::from(&operands, None), *pushes);
            }
            Op::Duplicate { count, under } => {
                let top = frame.pop(count + under)?;
                frame.stack.extend(top[*under..].iter().chain(&top).cloned());
            }
            Op::Swap => {
                let top = frame.pop(2)?;
                frame.stack.extend(top.into_iter().rev());
            }
            Op::Cast(ty) => {
                let top = frame.stack.last_mut()?;
                if top.ty.as_deref().is_none_or(|known| known == "Ljava/lang/Object;") {
                    top.ty = Some(ty.clone());
                }
            }
            Op::New(ty) => {
                path.made += 1;
                frame.stack.push(Value {
                    origin: Origin::Made(path.made),
                    ty: Some(ty.clone()),
                    ..Value::default()
                });
            }
            Op::NewArray => {
                let mut array = Value::from(&frame.pop(1)?, None);
                path.made += 1;
                if array.origin == Origin::Unknown {
                    array.origin = Origin::Made(path.made);
                }
                frame.stack.push(array);
            }
            Op::StoreInt => {
                path.stored.extend(frame.pop(3)?[2].number().and_then(|it| usize::try_from(it).ok()))
            }
            Op::Get { field, is_static } => {
                let owner = frame.pop(usize::from(!is_static))?.pop();
                let value = self.get(path, owner, field);
                path.frames.last_mut()?.push(value, size(&field.descriptor));
            }
            Op::Put { field, is_static } => {
                let value = frame.pop(size(&field.descriptor))?.into_iter().next()?;
                let owner = frame.pop(usize::from(!is_static))?.pop();
                path.steps.extend(value.parcel().map(|parcel| (parcel, Step::Escape)));
                if owner.is_none_or(|owner| owner.known == Known::This) {
                    path.fields.insert(field.name.clone(), value);
                }
            }
            Op::Invoke { method, has_receiver } => {
                let arguments = frame.pop_arguments(&method.descriptor)?;
                let receiver = frame.pop(usize::from(*has_receiver))?.pop();
                let before = path.steps.len();
                path.tested = None;
                self.invoke(path, method, receiver, arguments)?;
                path.stored.clear();
                if let Some(&(parcel, _)) = path.steps.get(before).filter(|_| !is_first) {
                    path.steps.push((parcel, Step::Other("moves values in a loop".into())));
                }
            }
            Op::Dynamic(descriptor) => {
                let arguments = frame.pop_arguments(descriptor)?;
                frame.push(Value::default(), size(split(descriptor).1));
                path.steps.extend(arguments.iter().filter_map(|it| Some((it.parcel()?, Step::Escape))));
            }
            Op::If { holds, operands, target } => {
                let mut operands = frame.pop(*operands)?;
                operands.resize(2, Value::of(Known::Constant(Constant::Number(0))));
                // What is unknown is first taken to be 1: not null, true, and a valid length.
                let is_taken = holds(&operands[0].number().unwrap_or(1), &operands[1].number().unwrap_or(1));
                let mut ways = if is_taken { [*target, frame.at] } else { [frame.at, *target] };
                let unknown = operands.into_iter().find(|it| it.known == Known::Nothing);
                // A loop of unknown length is left after one round.
                if unknown.is_some() && !is_first && frame.visited.contains_key(&ways[0]) {
                    ways.reverse();
                }
                frame.at = ways[0];
                path.tested = unknown;
                if path.tested.is_some() && is_first {
                    fork(path, ways[1]);
                }
            }
            Op::Switch { cases, default } => {
                let key = frame.pop(1)?[0].number();
                frame.at = cases.iter().find(|(case, _)| Some(*case) == key).map_or(*default, |(_, to)| *to);
                if key.is_none() && is_first {
                    cases.iter().for_each(|(_, to)| fork(path, *to));
                }
            }
            Op::Goto(target) => {
                frame.at = *target;
                if let Some(&since) = frame.visited.get(target)
                    && let Some(&(parcel, _)) = path.steps.get(since)
                {
                    path.steps.push((parcel, Step::Repeat(path.steps.len() - since)));
                }
            }
            Op::Return { size } => {
                let value = frame.pop(*size)?.into_iter().next().unwrap_or_default();
                path.frames.pop();
                match path.frames.last_mut() {
                    Some(caller) => caller.push(value, *size),
                    None => path.returned = Some(value),
                }
            }
            Op::Throw => return None,
        }
        Some(())
    }

    fn get(self, path: &Path, owner: Option<Value>, field: &Member) -> Value {
        let declared =
            self.classes.lineage(&field.class).find_map(|class| Some((class, class.field(&field.name)?)));
        let ty = Some(declared.map_or(field.descriptor.as_str().into(), |(_, field)| field.ty.clone()));
        let set = path.fields.get(&field.name);
        match (owner, declared) {
            (Some(_), _) if self.is_parcelable(&field.class) => Value {
                known: Known::Nothing,
                origin: Origin::Field((*field.class).into(), (*field.name).into()),
                ty,
            },
            (Some(owner), _) => set
                .filter(|_| owner.known == Known::This)
                .cloned()
                .unwrap_or(Value { ty, ..Value::default() }),
            (None, _) if field.name.ends_with("_CREATOR") => {
                Value::of(Known::Creator("java/lang/CharSequence".into()))
            }
            (None, _) if field.name == "CREATOR" || field.descriptor.ends_with("Parcelable$Creator;") => {
                Value::of(Known::Creator((*field.class).into()))
            }
            (None, Some((_, declared))) if declared.constant.is_some() => {
                Value::of(declared.constant.clone().map_or(Known::Nothing, Known::Constant))
            }
            // A newer `aidl` computes `DESCRIPTOR`, so that jarjar does not rewrite it.
            (None, Some((class, _)))
                if field.descriptor == "Ljava/lang/String;" && path.frames[0].method.name != "<clinit>" =>
            {
                let paths = class.method("<clinit>", "()V").map(|it| self.paths(it, &[], &BTreeMap::new()));
                let value = paths.and_then(|paths| paths.first()?.fields.get(&field.name).cloned());
                value.unwrap_or_default()
            }
            (None, _) => Value { ty, ..Value::default() },
        }
    }

    fn is_parcelable(self, class: &str) -> bool {
        self.classes.extends(class, "android/os/Parcelable")
    }

    fn invoke(
        self,
        path: &mut Path<'a>,
        method: &Member,
        receiver: Option<Value>,
        arguments: Vec<Value>,
    ) -> Option<()> {
        let (types, result) = split(&method.descriptor);
        let is_on_this = receiver.as_ref().is_some_and(|it| it.known == Known::This);
        let given = types.iter().zip(&arguments).find_map(|(ty, it)| it.parcel().filter(|_| *ty == PARCEL));
        let value = match self.recognise(path, method, receiver.as_ref(), &arguments, given) {
            Some(value) => value,
            None => {
                let is_own_text = method.descriptor == "()Ljava/lang/String;";
                let is_declared =
                    self.classes.declaration(self.class, &method.name, &method.descriptor).is_some();
                if is_on_this && is_declared && given.is_none() && path.call.is_none() {
                    path.call = Some((method.clone(), arguments.clone()));
                }
                // Before Java 11, a proxy reads its stub's private `DESCRIPTOR` through an accessor that javac adds.
                let is_accessor = is_own_text && receiver.is_none() && method.name.contains('$');
                let is_helper = method.descriptor.contains(PARCEL)
                    || is_accessor
                    || is_on_this && !is_declared && (is_own_text || method.name == "<init>");
                // A call through `super` has the name and the descriptor of the method that makes it.
                let caller = path.frames.last()?.method;
                let is_virtual = is_on_this && method.name != "<init>" && method.name != caller.name;
                let class = if is_virtual { self.class } else { &method.class };
                let code = is_helper.then(|| self.classes.implementation(class, method)).flatten();
                if let Some(code) = code.filter(|_| path.frames.len() < MOST_FRAMES) {
                    path.enter(code, receiver, &arguments);
                    return Some(());
                }
                path.steps.extend(given.map(|parcel| (parcel, Step::Escape)));
                let operands: Vec<_> = receiver.into_iter().chain(arguments).collect();
                // What the service returns is none of its arguments.
                Value::from(if is_on_this { &[] } else { &operands }, Some(result))
            }
        };
        path.frames.last_mut()?.push(value, size(result));
        Some(())
    }

    /// The result of a call whose meaning is known without its code. `given` is the parcel among its arguments.
    fn recognise(
        self,
        path: &mut Path,
        method: &Member,
        receiver: Option<&Value>,
        arguments: &[Value],
        given: Option<usize>,
    ) -> Option<Value> {
        const DESCRIPTOR: &str = "descriptor of Binder";
        let number = |number| Value::of(Known::Constant(Constant::Number(number)));
        let (name, is_on_this) = (method.name.as_str(), receiver.is_some_and(|it| it.known == Known::This));
        if let Some(parcel) = receiver.and_then(Value::parcel) {
            return Some(path.on_parcel(parcel, method, arguments));
        }
        match (name, arguments, given) {
            ("obtain", ..) if method.class == "android/os/Parcel" => {
                path.made += 1;
                Some(Value::of(Known::Parcel(path.made)))
            }
            ("transact", [code, _, reply, flags], Some(data)) if method.class == IBINDER => {
                let is_oneway = flags.number().map_or(reply.parcel().is_none(), |flags| flags & 1 != 0);
                path.steps
                    .push((data, Step::Transact { code: code.number(), reply: reply.parcel(), is_oneway }));
                Some(number(1))
            }
            ("onTransact", ..) if method.class == "android/os/Binder" => Some(number(0)),
            ("attachInterface", [_, descriptor], _) if is_on_this => {
                path.fields.insert(DESCRIPTOR.into(), descriptor.clone());
                Some(Value::default())
            }
            ("getInterfaceDescriptor", [], _) if is_on_this => path.fields.get(DESCRIPTOR).cloned(),
            ("replace", [from, to], _) => {
                let [from, to] = [from, to].map(|it| char::from_u32(it.number()?.try_into().ok()?));
                let text = receiver?.text()?.replace(from?, &to?.to_string());
                Some(Value::of(Known::Constant(Constant::Text(text.into()))))
            }
            ("writeToParcel", [text, _, _], Some(parcel)) if method.class == "android/text/TextUtils" => {
                Some(path.carry(parcel, Shape::Plain(TypeKind::CharSequence), Some(text), true))
            }
            (_, _, Some(parcel)) => {
                let receiver = receiver.filter(|_| !is_on_this)?;
                if let Some(class) = receiver.creator() {
                    return Some(path.carry(parcel, Shape::of_class(class, None), None, true));
                }
                let is_of_a_parcelable =
                    ["writeToParcel", "readFromParcel"].contains(&name) || self.is_parcelable(&method.class);
                is_of_a_parcelable
                    .then(|| path.carry(parcel, Shape::of_class(&method.class, None), Some(receiver), true))
            }
            _ => None,
        }
    }
}

impl<'a> Path<'a> {
    fn enter(&mut self, method: &'a Method, receiver: Option<Value>, arguments: &[Value]) {
        let (mut locals, mut slot) =
            (BTreeMap::from_iter((0..).zip(receiver)), usize::from(!method.is_static));
        for (ty, value) in split(&method.descriptor).0.into_iter().zip(arguments) {
            locals.insert(slot, value.clone());
            slot += size(ty);
        }
        self.frames.push(Frame { method, at: 0, stack: Vec::new(), locals, visited: BTreeMap::new() });
    }

    /// Returns the value that was carried. With no `value`, a new one is read.
    fn carry(&mut self, parcel: usize, shape: Shape, value: Option<&Value>, is_bare: bool) -> Value {
        self.made += 1;
        let value = value.cloned().unwrap_or(Value { origin: Origin::Made(self.made), ..Value::default() });
        self.steps.push((parcel, Step::Carry { shape, value: value.clone(), is_bare }));
        value
    }

    fn on_parcel(&mut self, parcel: usize, method: &Member, arguments: &[Value]) -> Value {
        let name = method.name.as_str();
        let step = match name {
            _ if IDLE.contains(&name) => return Value::default(),
            "writeInterfaceToken" | "enforceInterface" => {
                Step::Token(arguments.first().and_then(Value::text))
            }
            "writeNoException" | "readException" => Step::Status,
            "setDataPosition" => Step::Seek,
            _ => {
                let carried = ["write", "read", "create"].iter().find_map(|verb| name.strip_prefix(verb));
                match carried.and_then(|it| Shape::carried(it, arguments.iter().find_map(Value::creator))) {
                    Some(Shape::FixedArray(..)) if self.stored.is_empty() => {
                        Step::Other("has an array of unknown length".into())
                    }
                    Some(mut shape) => {
                        if let Shape::FixedArray(_, lengths) = &mut shape {
                            lengths.clone_from(&self.stored);
                        }
                        let value = arguments.first().filter(|_| method.descriptor.ends_with(")V"));
                        return self.carry(parcel, shape, value, false);
                    }
                    None => Step::Other(format!("calls Parcel.{name}")),
                }
            }
        };
        self.steps.push((parcel, step));
        Value::default()
    }
}

impl Frame<'_> {
    fn push(&mut self, value: Value, size: usize) {
        self.stack.extend(std::iter::repeat_n(value, size));
    }

    fn pop(&mut self, size: usize) -> Option<Vec<Value>> {
        Some(self.stack.split_off(self.stack.len().checked_sub(size)?))
    }

    fn pop_arguments(&mut self, descriptor: &str) -> Option<Vec<Value>> {
        let popped = split(descriptor).0.into_iter().rev().map(|ty| self.pop(size(ty))?.pop());
        let mut arguments = popped.collect::<Option<Vec<_>>>()?;
        arguments.reverse();
        Some(arguments)
    }
}
