//! Enums, parcelables, unions and interfaces, with their members and nested types.

use std::collections::BTreeMap;

use super::grammar::{Constant, Declared, Dialect, Family, Grammar, Kind};
use super::names;

const DEEPEST_NESTING: usize = 2;
/// `kMaxUserSetMethodId` in `aidl.cpp`.
const LAST_ID: u32 = 16_777_114;

/// The files of a source tree with `interfaces` outermost interfaces, and about as many other types.
pub fn source_tree(seed: u64, dialect: Dialect, interfaces: usize) -> BTreeMap<String, String> {
    let mut grammar = Grammar::new(seed, dialect);
    grammar.data_file(0);
    for _ in 0..interfaces {
        let oddities = grammar.oddities;
        let name = grammar.open_file(names::INTERFACES);
        // The two files may then import each other, which they may not do through nested types.
        let foreseen = grammar.oddity(4).then_some(grammar.declared.len());
        grammar.declared.extend(foreseen.map(|_| grammar.new_type(&name, true)));
        let file = std::mem::take(&mut grammar.file);
        grammar.data_file(if foreseen.is_some() { DEEPEST_NESTING } else { 0 });
        grammar.file = file;
        foreseen.map(|index| grammar.declared.remove(index));
        let text = grammar.declaration(&name, true, 0, oddities);
        grammar.close_file(&name, &text);
    }
    grammar.files
}

/// A declaration that is being written.
struct Body {
    declared: Declared,
    annotations: String,
    lines: Vec<String>,
    /// The names of its members.
    taken: Vec<String>,
}

impl Grammar {
    fn data_file(&mut self, depth: usize) {
        let oddities = self.oddities;
        let name = self.open_file(names::TYPES);
        let text = self.declaration(&name, false, depth, oddities);
        self.close_file(&name, &text);
    }

    fn new_type(&self, name: &str, is_interface: bool) -> Declared {
        Declared {
            name: name.to_owned(),
            package: self.file.package.clone(),
            kind: if is_interface { Kind::Interface } else { Kind::Record { parameters: 0 } },
            family: Family::Any,
            vintf: self.file.vintf,
            is_odd: false,
            weight: 1,
        }
    }

    /// The declaration is marked as odd if the count of oddities is above `oddities` when it is finished.
    fn declaration(&mut self, name: &str, is_interface: bool, depth: usize, oddities: usize) -> String {
        let mut simple_name = name.rsplit('.').next().unwrap().to_owned();
        let declared = self.new_type(name, is_interface);
        let taken = name.split('.').map(str::to_lowercase).collect();
        let mut body = Body { declared, annotations: String::new(), lines: Vec::new(), taken };
        body.annotations += self.at_times(12, "@SuppressWarnings(value={\"interface-name\"}) ");
        let keyword = match self.random.u8(..10) {
            _ if is_interface => self.interface(&mut body, depth),
            0 | 1 => self.enumeration(&mut body),
            2 | 3 => self.record(&mut body, "union", depth),
            4 => {
                let parameters = &["T", "U", "Value"][..self.random.usize(1..=3)];
                simple_name += &format!("<{}>", parameters.join(", "));
                body.declared.kind = Kind::Record { parameters: parameters.len() };
                self.record(&mut body, "parcelable", DEEPEST_NESTING)
            }
            _ => self.record(&mut body, "parcelable", depth),
        };
        self.declared.push(Declared { is_odd: self.oddities > oddities, ..body.declared });
        let lines: String = body.lines.join("\n").lines().map(|line| format!("    {line}\n")).collect();
        format!("{}{keyword} {simple_name} {{\n{lines}}}\n", body.annotations)
    }

    fn enumeration(&mut self, body: &mut Body) -> &'static str {
        let backing = self.word("none byte int long");
        if backing != "none" {
            body.annotations += &format!("@Backing(type=\"{backing}\") ");
        }
        body.annotations += self.at_times(6, "@JavaDerive(toString=true) ");
        let mut members: Vec<String> = Vec::new();
        let count = self.random.usize(1..=5);
        for index in 0..count {
            let name = self.fresh(names::CONSTANTS, names::CLASHING_CONSTANTS, &mut body.taken);
            let value = match (self.random.u8(..5), backing) {
                // No member's value follows from the last one's, so that may be the highest of its type.
                (0 | 1, "int" | "long") if index + 1 == count => self.literal(backing),
                (0, "int" | "long") => Some(self.integer(2).0),
                (0 | 1, _) => Some(self.random.i8(-128..120).to_string()),
                (2, _) => members.first().map(|first| format!("{first} & 0x3f")),
                _ => None,
            };
            body.lines.push(value.map_or(format!("{name},"), |value| format!("{name} = {value},")));
            members.push(name);
        }
        body.declared.kind = Kind::Enum { members, is_byte: ["none", "byte"].contains(&backing) };
        "enum"
    }

    fn record(&mut self, body: &mut Body, keyword: &'static str, depth: usize) -> &'static str {
        let (is_union, is_generic) =
            (keyword == "union", body.declared.kind != Kind::Record { parameters: 0 });
        let (family, annotation) = match self.random.u8(..10) {
            _ if is_generic => (Family::Any, ""),
            0 | 1 => (Family::FixedSize, "@FixedSize "),
            2 => (Family::Immutable, "@JavaOnlyImmutable "),
            3 => (Family::RustDerived, "@RustDerive(Clone=true, PartialEq=true) "),
            4 => (Family::Any, "@JavaDerive(toString=true, equals=true) "),
            _ => (Family::Any, ""),
        };
        body.declared.family = family;
        body.annotations += annotation;
        let nested = self.constants_and_nested_types(body, depth);
        let has_scalars = is_union && family == Family::FixedSize && !self.oddity(3);
        let of_members = if has_scalars { Family::FixedScalars } else { family };
        let mut members = Vec::new();
        for index in 0..self.random.usize(usize::from(is_union)..=5) {
            let mut ty = self.ty(of_members);
            let is_first_member = is_union && index == 0;
            while is_first_member && ty.needs_default && ty.default.is_none() {
                ty = self.ty(of_members);
            }
            let name = self.member_name(&mut body.taken);
            let default = ty.default.filter(|_| (is_first_member && ty.needs_default) || self.chance(2));
            let default = default.map(|value| format!(" = {value}")).unwrap_or_default();
            body.lines.push(format!("{} {name}{default};", ty.text));
            body.declared.weight += if is_union { ty.weight.div_ceil(2) } else { ty.weight };
            // AOSP's Rust does not escape one of these where it is a default.
            if !names::RUST_KEYWORDS.split(' ').any(|word| word == name) || self.oddity(4) {
                members.push(name);
            }
        }
        if family == Family::Any && !is_generic && self.chance(5) {
            let itself = self.spell(&body.declared.name, &body.declared.package);
            let ty = self.one_of(&["@nullable(heap=true) #", "#[]", "List<#>"]).replace('#', &itself);
            body.lines.push(format!("{ty} recursive;"));
            body.declared.weight *= 3;
        }
        if family == Family::Any && !is_union && self.chance(6) && (!self.file.vintf || self.oddity(2)) {
            body.lines.push("ParcelableHolder extension;".to_owned());
            body.declared.weight *= 2;
        }
        if is_union && self.chance(3) {
            let name = format!("{}.Tag", body.declared.name);
            let kind = Kind::Enum { members, is_byte: family == Family::FixedSize };
            self.declared.push(Declared { name, kind, weight: 1, ..body.declared.clone() });
        }
        body.lines.extend(nested);
        keyword
    }

    /// Returns the nested types that are to be written after the members that use them.
    fn constants_and_nested_types(&mut self, body: &mut Body, depth: usize) -> Vec<String> {
        for _ in 0..self.one_of(&[0, 0, 1, 3]) {
            let name = self.fresh(names::CONSTANTS, names::CLASHING_CONSTANTS, &mut body.taken);
            // cpp's stubs define a nested interface's strings in the wrong scope.
            let has_strings = depth == 0 || body.declared.kind != Kind::Interface || self.oddity(3);
            let ty = if has_strings && self.chance(6) {
                "String"
            } else {
                self.word("int int byte long float double")
            };
            let Declared { name: owner, package, vintf, kind, .. } = body.declared.clone();
            let text = if ty == "int" && !matches!(kind, Kind::Record { parameters: 1.. }) && self.chance(2) {
                let (text, value) = self.integer(2);
                self.constants.push(Constant { owner, name: name.clone(), value, package, vintf });
                text
            } else {
                self.literal(ty).unwrap()
            };
            let utf8 = if ty == "String" { self.at_times(2, "@utf8InCpp ") } else { "" };
            body.lines.push(format!("const {utf8}{ty} {name} = {text};"));
        }
        let mut later = Vec::new();
        for _ in 0..if depth < DEEPEST_NESTING { self.one_of(&[0, 0, 0, 0, 1, 2]) } else { 0 } {
            let (oddities, is_interface) = (self.oddities, self.chance(5));
            // It would hide a type that this file calls by the same name.
            let global = self.files.keys().filter_map(|path| path.strip_suffix(".aidl"));
            body.taken
                .extend(global.chain(self.file.meanings.keys().map(String::as_str)).map(str::to_lowercase));
            let name =
                self.type_name(if is_interface { names::INTERFACES } else { names::TYPES }, &mut body.taken);
            let qualified = format!("{}.{name}", body.declared.name);
            self.file.meanings.insert(name, qualified.clone());
            // A nested type that names the one around it.
            let around =
                (body.declared.kind == Kind::Interface && self.oddity(4)).then_some(self.declared.len());
            self.declared.extend(around.map(|_| body.declared.clone()));
            let text = self.declaration(&qualified, is_interface, depth + 1, oddities);
            around.map(|index| self.declared.remove(index));
            if self.chance(2) { &mut later } else { &mut body.lines }.push(text);
        }
        later
    }

    fn interface(&mut self, body: &mut Body, depth: usize) -> &'static str {
        for annotation in ["@SensitiveData ", "@JavaDefault ", "@JavaDelegator ", "@RequiresNoPermission "] {
            body.annotations += self.at_times(8, annotation);
        }
        if self.chance(8) {
            body.annotations += &format!("@Descriptor(value=\"old.{}\") ", body.declared.name);
        }
        let nested = self.constants_and_nested_types(body, depth);
        let (is_oneway, has_ids) = (self.chance(10), self.chance(3));
        let is_guarded = !body.annotations.contains("Permission") && self.oddity(16);
        let mut ids = vec![0, 1, 2, 7, 255, 65_536, LAST_ID];
        self.random.shuffle(&mut ids);
        // Its methods may take and return it.
        let itself = self.declared.len();
        self.declared.push(body.declared.clone());
        for id in &ids[..self.one_of(&[0, 1, 1, 2, 2, 2, 3, 3, 3, 4]).min(4 - depth)] {
            let name = self.member_name(&mut body.taken);
            let permission = match is_guarded {
                true => self.word(
                    "@EnforcePermission(\"INTERNET\") @PermissionManuallyEnforced @RequiresNoPermission",
                ),
                false => "",
            };
            let id = if has_ids { format!(" = {id}") } else { String::new() };
            body.lines
                .push(format!("{permission} {}{id};", self.method(&name, is_oneway)).trim_start().to_owned());
        }
        self.declared.remove(itself);
        body.lines.extend(nested);
        if is_oneway { "oneway interface" } else { "interface" }
    }

    fn method(&mut self, name: &str, of_oneway_interface: bool) -> String {
        let is_oneway = of_oneway_interface || self.chance(6);
        let result = match is_oneway {
            true if !of_oneway_interface => "oneway void".to_owned(),
            false if !self.chance(4) => self.type_in_method().text,
            _ => "void".to_owned(),
        };
        let mut taken = names::NEVER_ARGUMENTS.split(' ').map(str::to_owned).collect();
        let mut arguments = Vec::new();
        for _ in 0..self.random.usize(..=4) {
            let ty = self.type_in_method();
            let direction = if is_oneway { "in " } else { self.one_of(ty.directions) };
            let name = self.member_name(&mut taken);
            arguments.push(format!("{direction}{} {name}", ty.text));
        }
        format!("{result} {name}({})", arguments.join(", "))
    }
}
