//! Makes a model of a binary's interfaces.
//!
//! Bytecode does not say what is `@nullable` or which `int` is an enum, and a shrinker removes names too. None of that
//! is on the wire. So wherever the bytes agree with a reference, which is the other side of the comparison, the model
//! takes the reference's spelling. What remains different is then a difference on the wire.

use std::collections::{BTreeMap, BTreeSet};

use super::interfaces::Interface;
use super::signature::Signature;
use super::{Binary, names};
use crate::base::files::real;
use crate::base::source::Span;
use crate::idl::aidl;
use crate::idl::model::{self, Annotation, Argument, Decl, DeclKind, Expression, Method, Model};
use crate::stacks::Compiled;

/// All that a binary declares.
#[derive(Default)]
pub struct Recovery {
    pub model: Model,
    pub interfaces: Vec<String>,
    pub compiled: Compiled,
    /// What the comparison cannot show, though nothing is wrong with the binary.
    pub limits: Vec<Gap>,
    /// The transactions that could not be read.
    pub failures: Vec<Gap>,
}

#[derive(Clone)]
pub struct Gap {
    /// The name of the declaration.
    pub owner: String,
    pub member: Option<String>,
    pub reason: String,
}

pub struct Builder<'a> {
    pub binary: &'a Binary,
    pub reference: &'a Model,
    pub recovery: Recovery,
    /// The name of the declaration for each class that has been met.
    pub by_class: BTreeMap<String, String>,
    /// What is taken from the reference as it is, unless the binary turns out to have it.
    pub borrowed: BTreeSet<String>,
    /// Whether the types that were spelt since this was last set are those of the binary's Java signatures.
    pub is_faithful: bool,
}

impl Binary {
    pub fn recover(&self, other: &Model) -> Recovery {
        let mut reference = other.clone();
        reference.decls.extend(self.shipped.decls.clone());
        let mut builder = Builder::new(self, &reference);
        let named =
            self.interfaces.iter().map(|(descriptor, it)| (builder.name(descriptor, it), descriptor, it));
        for (name, descriptor, interface) in Vec::from_iter(named) {
            builder.interface(name, descriptor, interface);
        }
        let Builder { mut recovery, mut borrowed, .. } = builder;
        for (decl, _) in
            self.shipped.interfaces().filter(|(it, _)| !recovery.model.decls.contains_key(&it.name))
        {
            borrowed.insert(decl.name.clone());
            recovery.interfaces.push(decl.name.clone());
        }
        for (name, decl) in reference.closure(borrowed.iter().map(String::as_str)).decls {
            recovery.model.decls.entry(name).or_insert(decl);
        }
        self.lend_classes(&mut recovery.model);
        recovery.compiled.library = real(&self.path);
        recovery
    }
}

impl<'a> Builder<'a> {
    fn new(binary: &'a Binary, reference: &'a Model) -> Self {
        let (recovery, by_class, borrowed) = Default::default();
        Self { binary, reference, recovery, by_class, borrowed, is_faithful: true }
    }

    /// The reference's name for the interface, else its class's, else its descriptor.
    fn name(&mut self, descriptor: &str, interface: &Interface) -> String {
        let own = interface.class.as_deref().and_then(names::of_class);
        let same = self.reference.interfaces().find(|(_, it)| it.descriptor == descriptor);
        let spelt = Some(descriptor.to_owned()).filter(|it| names::is_qualified_name(it));
        let is_free = |name: &String| !self.recovery.interfaces.contains(name);
        let name = [same.map(|(decl, _)| decl.name.clone()), own, spelt].into_iter().flatten().find(is_free);
        let name = name.unwrap_or_else(|| format!("IUnnamed{}", self.recovery.interfaces.len()));
        self.recovery.interfaces.push(name.clone());
        self.by_class.extend(interface.class.clone().map(|class| (class, name.clone())));
        name
    }

    pub fn limit(&mut self, owner: &str, member: Option<&str>, reason: &str) {
        let (owner, reason) = (owner.to_owned(), format!("{} {reason}", self.binary.name));
        self.recovery.limits.push(Gap { owner, member: member.map(str::to_owned), reason });
    }

    /// The reference's declaration of this name without its members, or a new one.
    pub fn shell(&mut self, name: &str, class: &str, kind: DeclKind) -> Decl {
        let span = self.binary.span(class);
        let Some(known) = self.reference.decls.get(name) else {
            let is_nested = matches!(kind, DeclKind::Opaque(_)) && class.contains('$');
            let package = if is_nested {
                aidl::split_package(name).0
            } else {
                name.rsplit_once('.').unwrap_or_default().0
            };
            return Decl::new(name, package, kind, &span);
        };
        self.borrowed.insert(name.to_owned());
        let mut decl = Decl { kind, span, ..known.clone() };
        decl.annotations.retain(|annotation| annotation.name != "Descriptor");
        self.take_constants(&mut decl, class);
        decl
    }

    fn interface(&mut self, name: String, descriptor: &str, interface: &Interface) {
        let known = self.reference.decls.get(&name).map_or(&[][..], Decl::methods);
        let class = interface.class.as_deref().unwrap_or(descriptor);
        let (span, names) = (self.binary.span(class), self.method_names(&name, interface, known));
        let (mut methods, mut is_whole) = (Vec::new(), true);
        for (&code, recovered) in &interface.methods {
            let own = names.get(&code).cloned().unwrap_or_else(|| format!("transaction{code}"));
            let wanted = known.iter().find(|method| method.name == own);
            self.is_faithful = recovered.name.as_ref() == Some(&own);
            let method = recovered.signature.as_ref().map_err(String::clone).and_then(|signature| {
                is_whole &= signature.is_as_declared;
                self.method(&own, code, signature, wanted, &span)
                    .ok_or("has a type that no class names".to_owned())
            });
            is_whole &= method.is_ok() && self.is_faithful;
            if let Err(cause) = &method {
                let reason = format!("transaction {code} of {} {cause}", self.binary.name);
                self.recovery.failures.push(Gap { owner: name.clone(), member: Some(own.clone()), reason });
            }
            methods
                .extend(method.ok().or_else(|| Some(Method { code, ..self.borrow_method(wanted?, &span) })));
        }
        if interface.has_unknown_code {
            let reason = format!("{} sends a transaction whose code is computed", self.binary.name);
            self.recovery.failures.push(Gap { owner: name.clone(), member: None, reason });
        }
        // Only a stub shows that a method does not exist.
        for method in known.iter().filter(|_| interface.served.is_empty()) {
            if methods.iter().all(|it| it.code != method.code && it.name != method.name) {
                self.limit(
                    &name,
                    Some(&method.name),
                    "has no stub and never calls this, so the method may not exist there",
                );
                methods.push(self.borrow_method(method, &span));
            }
        }
        methods.sort_by_key(|method| method.code);
        let kind = model::Interface { descriptor: descriptor.to_owned(), methods, version: None };
        let mut decl = self.shell(&name, class, DeclKind::Interface(kind));
        if descriptor != name {
            let value =
                Expression { text: format!("{descriptor:?}"), value: descriptor.into(), uses: Vec::new() };
            decl.annotations
                .push(Annotation { name: "Descriptor".into(), parameters: vec![("value".into(), value)] });
        }
        match self.why_not_run(&decl, interface, is_whole) {
            Some(why) => self.limit(
                &name,
                None,
                &format!("{why}, so stubs made from its signatures ran in place of its own"),
            ),
            None => self.recovery.compiled.add(&decl),
        }
        self.recovery.model.decls.insert(name, decl);
    }

    /// The Java peer subclasses `Stub`, and reaches the proxy through `Stub.asInterface`.
    fn why_not_run(&self, decl: &Decl, interface: &Interface, is_whole: bool) -> Option<&'static str> {
        let class = names::class_of(decl);
        let stub = self.binary.classes.get(&format!("{class}$Stub"));
        let has = |name, descriptor: &str| stub.is_some_and(|stub| stub.method(name, descriptor).is_some());
        let annotations = decl.annotations.iter().chain(decl.methods().iter().flat_map(|it| &it.annotations));
        let is_guarded = annotations.into_iter().any(|annotation| annotation.name == "EnforcePermission");
        let constructor = if is_guarded { "(Landroid/os/PermissionEnforcer;)V" } else { "()V" };
        match () {
            _ if self.binary.is_dex => Some("has dex code, which no JVM runs"),
            _ if interface.class.as_ref() != Some(&class) || stub.is_none() => {
                Some("has renamed or merged classes")
            }
            _ if interface.sent != interface.served
                || !has("<init>", constructor)
                || !has("asInterface", &format!("(Landroid/os/IBinder;)L{class};")) =>
            {
                Some("lacks parts of the stub or the proxy")
            }
            _ => (!is_whole).then_some("has Java methods that are renamed, or do not match what they send"),
        }
    }

    fn method_names(
        &mut self,
        owner: &str,
        interface: &Interface,
        known: &[Method],
    ) -> BTreeMap<u32, String> {
        let is_kept = |name: &String| {
            let count = interface.methods.values().filter(|it| it.name.as_ref() == Some(name)).count();
            let stub =
                interface.class.as_ref().and_then(|class| self.binary.classes.get(&format!("{class}$Stub")));
            let is_listed = stub.is_some_and(|stub| stub.field(&format!("TRANSACTION_{name}")).is_some());
            let is_known = known.iter().any(|it| it.name == *name);
            count == 1 && aidl::is_name(name) && (!names::is_made_up(name) || is_listed || is_known)
        };
        let kept =
            interface.methods.iter().filter_map(|(code, it)| Some((*code, it.name.clone().filter(is_kept)?)));
        let mut names: BTreeMap<_, _> = kept.collect();
        let lost: BTreeSet<_> =
            interface.methods.keys().copied().filter(|it| !names.contains_key(it)).collect();
        let unused = known.iter().filter(|method| !names.values().any(|name| *name == method.name));
        let fits = |code: u32, name: &str| {
            let (Ok(signature), Some(wanted)) =
                (&interface.methods[&code].signature, known.iter().find(|it| it.name == name))
            else {
                return false;
            };
            let mut trial =
                Builder { by_class: self.by_class.clone(), ..Builder::new(self.binary, self.reference) };
            let method = trial.method(name, code, signature, Some(wanted), &wanted.span);
            method.is_some_and(|it| {
                it.types().eq(wanted.types()) && it.result.is_some() == wanted.result.is_some()
            })
        };
        let matched = names::matched(&lost, unused.map(|it| (it.code, it.name.as_str())).collect(), fits);
        names.extend(matched.into_iter().map(|(code, name)| (code, name.to_owned())));
        for code in &lost {
            let mut free = (0..).map(|more| format!("transaction{code}{}", "_".repeat(more)));
            let is_free = |name: &String| {
                known.iter().all(|it| it.name != *name) && names.values().all(|it| it != name)
            };
            let name = free.find(is_free).unwrap_or_default();
            names.entry(*code).or_insert(name);
        }
        if !lost.is_empty() {
            self.limit(
                owner,
                None,
                "has lost the names of methods, so two of like types that traded places would not show",
            );
        }
        names
    }

    fn method(
        &mut self,
        name: &str,
        code: u32,
        signature: &Signature,
        wanted: Option<&Method>,
        span: &Span,
    ) -> Option<Method> {
        let known = wanted.map_or(&[][..], |method| &method.arguments);
        // R8 reorders the parameters of a method only if it may rename that too.
        let has_its_order = self.is_faithful && signature.arguments.iter().all(|it| it.position.is_some());
        let mut arguments: Vec<Argument> = Vec::new();
        for (index, argument) in signature.arguments.iter().enumerate() {
            let is_free = |name: &String| aidl::is_name(name) && arguments.iter().all(|it| it.name != *name);
            let in_place = known.get(argument.position.filter(|_| has_its_order).unwrap_or(index));
            let namesake = known.iter().find(|it| Some(&it.name) == argument.name.as_ref());
            let names = [argument.name.clone(), in_place.map(|it| it.name.clone())].into_iter().flatten();
            let name = names.chain((index..).map(|number| format!("arg{number}"))).find(is_free)?;
            let ty = self.type_of(&argument.shape, namesake.or(in_place).map(|it| &it.ty))?;
            arguments.push(Argument { name, direction: argument.direction, ty, span: span.clone() });
        }
        let result = match &signature.result {
            Some(shape) => Some(self.type_of(shape, wanted.and_then(|method| method.result.as_ref()))?),
            None => None,
        };
        Some(Method {
            name: name.to_owned(),
            code,
            has_explicit_id: true,
            oneway: signature.is_oneway,
            arguments,
            result,
            annotations: wanted.map(|method| method.annotations.clone()).unwrap_or_default(),
            span: span.clone(),
        })
    }

    fn borrow_method(&mut self, method: &Method, span: &Span) -> Method {
        self.borrowed.extend(method.types().flat_map(|ty| ty.names()).map(str::to_owned));
        Method { has_explicit_id: true, span: span.clone(), ..method.clone() }
    }
}
