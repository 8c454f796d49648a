//! Reads the output of `javap -c -l` for classes that `generate_java_binder.cpp` and `generate_java.cpp` wrote.

use crate::base::source::Span;
use crate::idl::model::{Argument, Direction, Field, Method, Type, TypeKind};

#[derive(Clone, Copy)]
pub struct Class<'a> {
    pub name: &'a str,
    text: &'a str,
}

impl<'a> Class<'a> {
    pub fn all(listing: &'a str) -> impl Iterator<Item = Self> {
        listing.split("\n}\n").filter_map(|text| {
            let (_, rest) = text.lines().find(|line| line.ends_with('{'))?.split_once("class ")?;
            Some(Self { name: rest.split([' ', '<']).next()?, text })
        })
    }

    /// Each member's declaration, and the lines below it.
    fn members(self) -> Vec<(&'a str, Vec<&'a str>)> {
        let mut members: Vec<(_, Vec<_>)> = Vec::new();
        for line in self.text.lines().filter_map(|line| line.strip_prefix("  ")) {
            match members.last_mut() {
                Some((_, body)) if line.starts_with(' ') => body.push(line.trim()),
                _ => members.push((line.trim_end_matches(';'), Vec::new())),
            }
        }
        members
    }

    /// Of a proxy.
    pub fn descriptor(self) -> Option<&'a str> {
        let (_, body) =
            self.members().into_iter().find(|(head, _)| head.ends_with("getInterfaceDescriptor()"))?;
        body.iter().find_map(|line| Some(line.split_once("// String ")?.1))
    }

    /// Of a proxy.
    pub fn methods(self, span: &Span) -> Vec<Method> {
        // `getInterfaceVersion` and `getInterfaceHash` are not in the AIDL.
        let is_declared = |method: &Method| method.code < 0x00ff_fffe;
        let mut methods: Vec<_> =
            self.members().iter().filter_map(|(head, body)| method(head, body, span)).collect();
        methods.retain(is_declared);
        methods
    }

    /// The fields, if the class was generated from a structured parcelable. Only those keep their size like this.
    pub fn structured_fields(self, span: &Span) -> Option<Vec<Field>> {
        let members = self.members();
        let fields = members.iter().filter(|(head, _)| !head.contains('(') && !head.contains("static "));
        let fields = fields.filter_map(|(head, _)| {
            let (ty, name) = head.strip_prefix("public ")?.trim_start_matches("final ").rsplit_once(' ')?;
            Some(Field { name: name.to_owned(), ty: aidl_type(ty), default: None, span: span.clone() })
        });
        ["_aidl_parcelable_size", "// String Overflow in the size of parcelable"]
            .iter()
            .any(|sign| self.text.contains(sign))
            .then(|| fields.collect())
    }

    pub fn is_vintf(self) -> bool {
        self.members().iter().any(|(head, _)| head.ends_with(" getStability()"))
    }
}

/// A proxy's method loads an `in` argument before it calls `transact`, and an `out` argument after. Before, it loads
/// an `out` array only for its length.
fn method(head: &str, body: &[&str], span: &Span) -> Option<Method> {
    let (start, rest) = head.strip_prefix("public ")?.split_once('(')?;
    let (result, name) = start.rsplit_once(' ')?;
    let instructions: Vec<_> = body.iter().filter_map(|line| instruction(line)).collect();
    let transact = instructions.iter().position(|(_, operand)| operand.contains("IBinder.transact:"))?;
    let (before, after) = instructions.split_at(transact);
    // From Android 10 to 12L, all arguments are loaded again before that, for the default implementation.
    let after = &after
        [after.iter().position(|(_, it)| it.contains("Parcel.readException:")).unwrap_or(after.len())..];
    // The operands of `transact` are the code, the two parcels and the flags.
    let code = number(*before.get(transact.checked_sub(4)?)?)?;
    let oneway = number(before[transact - 1])? & 1 != 0;

    let (mut arguments, mut slot) = (Vec::new(), 1);
    for java_type in split_list(rest.split_once(')')?.0) {
        let is_load =
            |&(operation, operand): &(&str, &str)| operation == "aload" && operand.parse() == Ok(slot);
        let is_written = before
            .windows(2)
            .any(|pair| is_load(&pair[0]) && pair[1].0 != "arraylength" && pair[1].0 != "ifnonnull");
        let direction = match (is_written, after.iter().any(is_load)) {
            (_, false) => Direction::In,
            (true, true) => Direction::InOut,
            (false, true) => Direction::Out,
        };
        let name = variable(body, slot).map_or_else(|| format!("arg{}", arguments.len()), str::to_owned);
        arguments.push(Argument { name, direction, ty: aidl_type(java_type), span: span.clone() });
        slot += if matches!(java_type, "long" | "double") { 2 } else { 1 };
    }
    let (name, result) = (name.to_owned(), (result != "void").then(|| aidl_type(result)));
    let (annotations, span) = (Vec::new(), span.clone());
    Some(Method { name, code, has_explicit_id: false, oneway, arguments, result, annotations, span })
}

/// `12: aload_3` and `12: aload 3` are both `("aload", "3")`.
fn instruction(line: &str) -> Option<(&str, &str)> {
    let (_, text) = line.split_once(": ").filter(|(offset, _)| offset.parse::<u32>().is_ok())?;
    let (operation, operand) = text.split_once([' ', '_']).unwrap_or((text, ""));
    Some((operation, operand.trim()))
}

fn number((operation, operand): (&str, &str)) -> Option<u32> {
    let is_constant = matches!(operation, "iconst" | "bipush" | "sipush" | "ldc");
    operand.rsplit(' ').next().filter(|_| is_constant)?.parse().ok()
}

/// A row of the table of local variables is its start, its length, its slot, its name and its type.
fn variable<'a>(body: &[&'a str], slot: usize) -> Option<&'a str> {
    body.iter().find_map(|line| match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["0", _, own, name, _] if own.parse() == Ok(slot) => Some(name),
        _ => None,
    })
}

/// Splits at the commas that are outside `<` and `>`.
fn split_list(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let items = list.split(move |each| {
        depth += i32::from(each == '<') - i32::from(each == '>');
        each == ',' && depth == 0
    });
    items.map(str::trim).filter(|item| !item.is_empty())
}

/// The classes do not say what is `@nullable`, and Java takes null for any reference. An enum is its backing type.
fn aidl_type(java: &str) -> Type {
    let (class, arguments) = java.strip_suffix('>').and_then(|it| it.split_once('<')).unwrap_or((java, ""));
    let last_argument = || split_list(arguments).last().map(|argument| Box::new(aidl_type(argument)));
    let kind = match class {
        _ if java.ends_with("[]") => TypeKind::Array(aidl_type(&java[..java.len() - 2]).into()),
        "boolean" => return TypeKind::Boolean.into(),
        "byte" => return TypeKind::Byte.into(),
        "char" => return TypeKind::Char.into(),
        "int" => return TypeKind::Int.into(),
        "long" => return TypeKind::Long.into(),
        "float" => return TypeKind::Float.into(),
        "double" => return TypeKind::Double.into(),
        "java.lang.String" => TypeKind::String,
        "java.lang.CharSequence" => TypeKind::CharSequence,
        "android.os.IBinder" => TypeKind::IBinder,
        "java.io.FileDescriptor" => TypeKind::FileDescriptor,
        "android.os.ParcelFileDescriptor" => TypeKind::ParcelFileDescriptor,
        "android.os.ParcelableHolder" => TypeKind::ParcelableHolder,
        "java.util.List" => TypeKind::List(last_argument()),
        "java.util.Map" => TypeKind::Map(last_argument()),
        _ => TypeKind::Named { name: class.replace('$', "."), arguments: Vec::new() },
    };
    Type { nullable: true, ..kind.into() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::source::{Source, mangle};

    const PROXY: &str = "class a.IDemo$Stub$Proxy implements a.IDemo {
  public int fill(long, java.util.Map<java.lang.String, a.IDemo$Row>, int[]) throws android.os.RemoteException;
    Code:
       0: aload_3
       1: invokevirtual #7   // Method android/os/Parcel.writeMap:()V
       2: aload         4
       3: arraylength
       4: sipush        300
       5: aload         5
       6: aload         6
       7: iconst_0
       8: invokeinterface #8,  5  // InterfaceMethod android/os/IBinder.transact:()Z
       9: aload_3
      10: invokevirtual #9   // Method android/os/Parcel.readException:()V
      11: aload         4
    LocalVariableTable:
      Start  Length  Slot  Name   Signature
          0      10     1 since   J
          0      10     4  into   [I
}
";

    #[test]
    fn a_proxy_gives_its_methods_and_a_mangled_one_gives_no_more() {
        let span = Span { source: Source::of("jar", ""), range: 0..0 };
        let methods = |text: &str| Vec::from_iter(Class::all(text).flat_map(|class| class.methods(&span)));
        let [fill] = &methods(PROXY)[..] else { panic!("there is one method") };
        let arguments =
            fill.arguments.iter().map(|it| format!("{} {} {:?}", it.direction, it.name, it.ty.names()));
        assert_eq!(Vec::from_iter(arguments), ["in since []", "in arg1 [\"a.IDemo.Row\"]", "out into []"]);
        assert_eq!((fill.code, fill.oneway), (300, false));
        let counts: Vec<_> = mangle::text(PROXY, 1000).iter().map(|text| methods(text).len()).collect();
        assert!(counts.contains(&0) && counts.iter().max() == Some(&1));
    }
}
