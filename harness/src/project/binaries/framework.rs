//! The framework's own AIDL interfaces, recovered from the classes that the AIDL compiler made of them.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use zip::ZipArchive;

use super::class::Classes;
use super::interfaces::{self, Recovered};
use super::parcelables::{field_of, written};
use super::shape::{IBINDER, Shape};
use crate::base::error::{Context, Result};
use crate::base::source::Span;
use crate::idl::aidl::split_package;
use crate::idl::model::{Argument, Decl, DeclKind, Field, Interface, Method, Model, Opaque, Type, TypeKind};

/// The class into which `aidl` puts what an old `Parcel` lacks.
const HELPERS: &str = "$_Parcel";
const PROXY: &str = "$Stub$Proxy";

/// The jar has tens of thousands of classes, so only those that one interface needs are unpacked.
pub struct FrameworkJar {
    archive: ZipArchive<BufReader<File>>,
    /// The classes of its interfaces, as `a/b/Outer$Inner`.
    interfaces: BTreeSet<String>,
    classes: Classes,
    span: Span,
}

/// The classes that some types name, each with whether its values are binders.
type Named = Vec<(String, bool)>;

impl FrameworkJar {
    pub fn open(jar: &Path) -> Result<Self> {
        let archive = File::open(jar).and_then(|file| Ok(ZipArchive::new(BufReader::new(file))?));
        let archive = archive.context(|| format!("read {}", jar.display()))?;
        let proxies = archive.file_names().flatten();
        let interfaces =
            proxies.filter_map(|file| Some(file.strip_suffix(".class")?.strip_suffix(PROXY)?.to_owned()));
        Ok(Self {
            interfaces: interfaces.collect(),
            archive,
            classes: Classes::default(),
            span: Span::of_file(jar),
        })
    }

    /// Each interface with this qualified or simple name: its qualified name, and a model with the types that it uses.
    /// Other interfaces in that model have no methods.
    pub fn interfaces_named(&mut self, name: &str) -> Result<Vec<(String, Model)>> {
        let is_named =
            |class: &&String| dotted(class) == name || class.rsplit(['/', '$']).next() == Some(name);
        let classes = Vec::from_iter(self.interfaces.iter().filter(is_named).cloned());
        classes.iter().map(|class| Ok((dotted(class), self.model(class)?))).collect()
    }

    fn model(&mut self, class: &str) -> Result<Model> {
        // The tracer looks at all the classes that it is given.
        self.classes = Classes::default();
        self.unpack(class, &["", HELPERS, "$Stub", PROXY])?;
        let (mut model, mut named) = (Model::default(), Named::new());
        // An interface without methods sends nothing that would show its descriptor.
        let (descriptor, found) = interfaces::find(&self.classes)
            .pop_first()
            .unwrap_or_else(|| (dotted(class), Default::default()));
        let methods =
            found.methods.iter().filter_map(|(code, method)| self.method(*code, method, &mut named));
        let interface = Interface { descriptor, methods: methods.collect(), version: None };
        model.decls.insert(dotted(class), self.declaration(class, DeclKind::Interface(interface)));
        while let Some((class, is_binder)) = named.pop() {
            if model.decls.contains_key(&dotted(&class)) {
                continue;
            }
            self.unpack(&class, &["", HELPERS])?;
            let kind = if is_binder {
                DeclKind::Interface(Interface {
                    descriptor: dotted(&class),
                    methods: Vec::new(),
                    version: None,
                })
            } else {
                let opaque = DeclKind::Opaque(Opaque { is_framework: true, ..Opaque::default() });
                self.fields(&class, &mut named).map_or(opaque, DeclKind::Parcelable)
            };
            model.decls.insert(dotted(&class), self.declaration(&class, kind));
        }
        Ok(model)
    }

    /// Adds the classes whose names are `class` and one of `endings`, as far as the jar has them.
    fn unpack(&mut self, class: &str, endings: &[&str]) -> Result<()> {
        for name in endings.iter().map(|ending| format!("{class}{ending}")) {
            let Ok(mut entry) = self.archive.by_name(&format!("{name}.class")) else { continue };
            let mut bytes = Vec::new();
            entry.read_to_end(&mut bytes).context(|| format!("read {}", self.span.source.path.display()))?;
            self.classes.add(name, bytes);
        }
        Ok(())
    }

    fn declaration(&self, class: &str, kind: DeclKind) -> Decl {
        let has_stability =
            self.classes.get(class).is_some_and(|it| it.method("getStability", "()I").is_some());
        let (name, vintf) = (dotted(class), has_stability && matches!(kind, DeclKind::Parcelable(_)));
        Decl { vintf, ..Decl::new(&name, split_package(&name).0, kind, &self.span) }
    }

    fn method(&self, code: u32, recovered: &Recovered, named: &mut Named) -> Option<Method> {
        let (signature, mut arguments) = (recovered.signature.as_ref().ok()?, Vec::new());
        for (index, argument) in signature.arguments.iter().enumerate() {
            let name = argument.name.clone().unwrap_or_else(|| format!("arg{index}"));
            let (direction, ty) = (argument.direction, self.type_of(&argument.shape, named)?);
            arguments.push(Argument { name, direction, ty, span: self.span.clone() });
        }
        Some(Method {
            name: recovered.name.clone()?,
            code,
            has_explicit_id: false,
            oneway: signature.is_oneway,
            arguments,
            result: signature.result.as_ref().map_or(Some(None), |it| self.type_of(it, named).map(Some))?,
            annotations: Vec::new(),
            span: self.span.clone(),
        })
    }

    /// `None` unless the class was generated from a structured parcelable.
    fn fields(&self, class: &str, named: &mut Named) -> Option<Vec<Field>> {
        let (class, mut fields) = (self.classes.get(class)?, Vec::new());
        for item in written(&self.classes, class)? {
            let (name, shape) = field_of(class, &item)?;
            let (name, ty) = (name.to_owned(), self.type_of(&shape, named)?);
            fields.push(Field { name, ty, default: None, span: self.span.clone() });
        }
        Some(fields)
    }

    /// The classes do not say what is `@nullable`, and Java takes null for any reference. An enum is its backing type.
    fn type_of(&self, shape: &Shape, named: &mut Named) -> Option<Type> {
        let mut inner = |shape: &Shape| self.type_of(shape, named).map(Box::new);
        let kind = match shape {
            Shape::Word => TypeKind::Int,
            Shape::Plain(kind) => kind.clone(),
            Shape::Array(element) => TypeKind::Array(inner(element)?),
            Shape::FixedArray(element, lengths) => {
                let around = |ty: Type, length: &usize| TypeKind::FixedArray(ty.into(), *length).into();
                lengths.iter().rev().fold(*inner(element)?, around).kind
            }
            Shape::List(Some(element)) => TypeKind::List(Some(inner(element)?)),
            Shape::List(None) => TypeKind::List(None),
            Shape::Map(Some(values)) => TypeKind::Map(Some(inner(values)?)),
            Shape::Map(None) => TypeKind::Map(None),
            Shape::Binder(class) if class.as_ref().is_none_or(|class| class == IBINDER) => TypeKind::IBinder,
            Shape::Binder(Some(class)) | Shape::Parcelable(Some(class)) => {
                named.push((
                    class.clone(),
                    matches!(shape, Shape::Binder(_)) || self.interfaces.contains(class),
                ));
                TypeKind::Named { name: dotted(class), arguments: Vec::new() }
            }
            Shape::Binder(None) | Shape::Parcelable(None) | Shape::Entries => return None,
        };
        Some(Type { nullable: !kind.is_primitive(), ..kind.into() })
    }
}

fn dotted(class: &str) -> String {
    class.replace(['/', '$'], ".")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::platform::Toolchain;

    #[test]
    fn fixed_arrays_lists_and_a_repackaged_descriptor_are_read() {
        let toolchain = Toolchain::open().unwrap();
        let jar = toolchain.maven_artifact(&toolchain.release.framework_jar).unwrap();
        let mut jar = FrameworkJar::open(&jar).unwrap();
        let mut only = |name: &str| <[_; 1]>::try_from(jar.interfaces_named(name).unwrap()).ok().unwrap();

        let [(name, model)] = only("IKeyMintDevice");
        let method = model.decl(&name).interface().unwrap().method("getRootOfTrust").unwrap();
        assert_eq!((method.code, method.arguments[0].ty.kind.to_string()), (16, "byte[16]".into()));
        assert!(model.decl("android.hardware.security.keymint.KeyParameter").vintf);

        let [(name, model)] = only("android.net.connectivity.android.net.mdns.aidl.IMDns");
        assert_eq!(model.decl(&name).interface().unwrap().descriptor, "android.net.mdns.aidl.IMDns");

        let [(_, model)] = only("android.net.ip.IIpClient");
        let fields = model.decl("android.net.ProvisioningConfigurationParcelable").fields();
        assert!(
            fields
                .iter()
                .any(|it| it.ty.kind.to_string() == "List<android.net.networkstack.aidl.dhcp.DhcpOption>")
        );
    }
}
