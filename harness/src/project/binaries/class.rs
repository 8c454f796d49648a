//! Class files, with their bytecode reduced to the few kinds of instruction that a trace tells apart.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use cafebabe::attributes::{AttributeData, AttributeInfo, CodeData};
use cafebabe::bytecode::{ByteCode, Opcode};
use cafebabe::constant_pool::{LiteralConstant, Loadable, MemberRef, ObjectArrayType};
use cafebabe::{ClassAccessFlags, FieldAccessFlags, MethodAccessFlags, MethodInfo};

use crate::base::reachable;

/// The classes of a library by their names, as `a/b/Outer$Inner`. Each is parsed when it is first needed.
#[derive(Default)]
pub struct Classes(BTreeMap<String, (Vec<u8>, OnceCell<Option<Class>>)>);

pub struct Class {
    pub name: String,
    /// Its superclass, then its interfaces.
    supertypes: Vec<String>,
    pub is_interface: bool,
    pub fields: Vec<Field>,
    pub methods: Vec<Method>,
}

pub struct Field {
    pub name: String,
    /// Its generic signature if it has one, and else its descriptor.
    pub ty: Rc<str>,
    pub is_static: bool,
    pub constant: Option<Constant>,
}

pub struct Method {
    pub name: String,
    pub descriptor: String,
    /// With type arguments, unless a shrinker removed them.
    pub signature: Option<String>,
    pub is_static: bool,
    /// The names of the parameters by their slots, if it was compiled with debug information.
    pub parameter_names: BTreeMap<usize, String>,
    /// Empty if it is abstract.
    pub code: Vec<Op>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Constant {
    Number(i64),
    Text(Rc<str>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Member {
    pub class: String,
    pub name: String,
    pub descriptor: String,
}

/// Sizes are in slots, of which a `long` and a `double` take two (JVMS 2.6.2). Jumps go to an index of the code.
pub enum Op {
    Push(Option<Constant>),
    Load {
        slot: usize,
        size: usize,
    },
    Store {
        slot: usize,
        size: usize,
    },
    Compute {
        pops: usize,
        pushes: usize,
    },
    Duplicate {
        count: usize,
        under: usize,
    },
    Swap,
    Cast(Rc<str>),
    New(Rc<str>),
    NewArray,
    StoreInt,
    Get {
        field: Member,
        is_static: bool,
    },
    Put {
        field: Member,
        is_static: bool,
    },
    Invoke {
        method: Member,
        has_receiver: bool,
    },
    /// A lambda or a concatenation, by its descriptor.
    Dynamic(String),
    /// With one operand, the second is zero or null.
    If {
        holds: fn(&i64, &i64) -> bool,
        operands: usize,
        target: usize,
    },
    Switch {
        cases: Vec<(i64, usize)>,
        default: usize,
    },
    Goto(usize),
    Return {
        size: usize,
    },
    Throw,
}

impl Classes {
    pub fn add(&mut self, name: String, bytes: Vec<u8>) {
        self.0.entry(name).or_insert((bytes, OnceCell::new()));
    }

    pub fn get(&self, name: &str) -> Option<&Class> {
        let (bytes, class) = self.0.get(name)?;
        class.get_or_init(|| Class::parse(bytes)).as_ref()
    }

    /// The names of the classes that have `text` in their constant pool.
    pub fn mentioning<'a>(&'a self, text: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        let finder = memchr::memmem::Finder::new(text).into_owned();
        self.0.iter().filter(move |(_, (bytes, _))| finder.find(bytes).is_some()).map(|(name, _)| &**name)
    }

    /// The bytes of a class and of those inside it.
    pub fn with_nested(&self, name: &str) -> impl Iterator<Item = &[u8]> {
        // `%` follows `$`, and comes before all letters and digits.
        self.0.range(name.to_owned()..format!("{name}%")).map(|(_, (bytes, _))| &bytes[..])
    }

    /// The class and its supertypes, as far as the library has them, nearest first.
    pub fn lineage<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a Class> + use<'a> {
        let start = self.0.get_key_value(name).map(|(name, _)| name.as_str());
        let next =
            |name: &&'a str| self.get(name).into_iter().flat_map(|it| &it.supertypes).map(String::as_str);
        reachable(start, next).filter_map(|name| self.get(name))
    }

    pub fn extends(&self, name: &str, supertype: &str) -> bool {
        name == supertype || self.lineage(name).any(|class| class.supertypes.iter().any(|it| it == supertype))
    }

    /// The code that a call of `method` runs on an object of `class`.
    pub fn implementation(&self, class: &str, method: &Member) -> Option<&Method> {
        let mut methods =
            self.lineage(class).filter_map(|class| class.method(&method.name, &method.descriptor));
        methods.find(|method| !method.code.is_empty())
    }

    /// The Binder interface that declares a method of `class`, and that declaration.
    pub fn declaration(&self, class: &str, name: &str, descriptor: &str) -> Option<(&Class, &Method)> {
        let is_aidl = |it: &&Class| it.is_interface && self.extends(&it.name, "android/os/IInterface");
        self.lineage(class).filter(is_aidl).find_map(|class| Some((class, class.method(name, descriptor)?)))
    }
}

impl Class {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let file = cafebabe::parse_class(bytes).ok()?;
        let fields = file.fields.iter().map(|field| Field {
            name: field.name.to_string(),
            ty: signature(&field.attributes).unwrap_or_else(|| field.descriptor.to_string()).into(),
            is_static: field.access_flags.contains(FieldAccessFlags::STATIC),
            constant: field.attributes.iter().find_map(|attribute| match &attribute.data {
                AttributeData::ConstantValue(literal) => constant(literal),
                _ => None,
            }),
        });
        Some(Self {
            name: file.this_class.to_string(),
            supertypes: file.super_class.iter().chain(&file.interfaces).map(ToString::to_string).collect(),
            is_interface: file.access_flags.contains(ClassAccessFlags::INTERFACE),
            fields: fields.collect(),
            methods: file.methods.iter().map(Method::of).collect(),
        })
    }

    pub fn method(&self, name: &str, descriptor: &str) -> Option<&Method> {
        self.methods.iter().find(|method| method.name == name && method.descriptor == descriptor)
    }

    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.name == name)
    }
}

impl Method {
    fn of(method: &MethodInfo) -> Self {
        let body = method.attributes.iter().find_map(|attribute| match &attribute.data {
            AttributeData::Code(body) => Some(body),
            _ => None,
        });
        let code = body.and_then(|body| body.bytecode.as_ref());
        let ops = code.iter().flat_map(|code| code.opcodes.iter().map(|(at, opcode)| op(code, *at, opcode)));
        Self {
            name: method.name.to_string(),
            descriptor: method.descriptor.to_string(),
            signature: signature(&method.attributes),
            is_static: method.access_flags.contains(MethodAccessFlags::STATIC),
            parameter_names: body.map(parameter_names).unwrap_or_default(),
            code: ops.collect(),
        }
    }
}

fn parameter_names(body: &CodeData) -> BTreeMap<usize, String> {
    let variables = body.attributes.iter().flat_map(|attribute| match &attribute.data {
        AttributeData::LocalVariableTable(variables) => &variables[..],
        _ => &[],
    });
    variables.filter(|it| it.start_pc == 0).map(|it| (it.index.into(), it.name.to_string())).collect()
}

fn signature(attributes: &[AttributeInfo]) -> Option<String> {
    attributes.iter().find_map(|attribute| match &attribute.data {
        AttributeData::Signature(signature) => Some(signature.to_string()),
        _ => None,
    })
}

fn constant(literal: &LiteralConstant) -> Option<Constant> {
    match literal {
        LiteralConstant::Integer(number) => Some(Constant::Number((*number).into())),
        LiteralConstant::Long(number) => Some(Constant::Number(*number)),
        LiteralConstant::String(text) => Some(Constant::Text((**text).into())),
        _ => None,
    }
}

fn member(reference: &MemberRef) -> Member {
    Member {
        class: reference.class_name.to_string(),
        name: reference.name_and_type.name.to_string(),
        descriptor: reference.name_and_type.descriptor.to_string(),
    }
}

/// What each instruction does to the operand stack is in chapter 6.5 of the JVM specification.
fn op(code: &ByteCode, at: usize, opcode: &Opcode) -> Op {
    use Opcode::*;
    let to = |jump: &i32| at.checked_add_signed(*jump as isize).and_then(|to| code.get_opcode_index(to));
    let to = |jump: &i32| to(jump).unwrap_or(usize::MAX);
    let test = |holds, operands, jump| Op::If { holds, operands, target: to(jump) };
    let number = |number: i64| Op::Push(Some(Constant::Number(number)));
    let compute = |pops, pushes| Op::Compute { pops, pushes };
    match opcode {
        // No instruction takes both numbers and references, so null may be zero.
        AconstNull | Iconst0 => number(0),
        IconstM1 => number(-1),
        Iconst1 => number(1),
        Iconst2 => number(2),
        Iconst3 => number(3),
        Iconst4 => number(4),
        Iconst5 => number(5),
        Bipush(value) => number((*value).into()),
        Sipush(value) => number((*value).into()),
        Ldc(Loadable::LiteralConstant(it)) | LdcW(Loadable::LiteralConstant(it)) => Op::Push(constant(it)),
        Ldc(_) | LdcW(_) | Fconst0 | Fconst1 | Fconst2 => Op::Push(None),
        Ldc2W(_) | Lconst0 | Lconst1 | Dconst0 | Dconst1 => compute(0, 2),
        Aload(slot) | Iload(slot) | Fload(slot) => Op::Load { slot: (*slot).into(), size: 1 },
        Lload(slot) | Dload(slot) => Op::Load { slot: (*slot).into(), size: 2 },
        Astore(slot) | Istore(slot) | Fstore(slot) => Op::Store { slot: (*slot).into(), size: 1 },
        Lstore(slot) | Dstore(slot) => Op::Store { slot: (*slot).into(), size: 2 },
        // A counter's value is forgotten, as by a store of nothing.
        Iinc(slot, _) => Op::Store { slot: (*slot).into(), size: 0 },
        Nop => compute(0, 0),
        Pop | Monitorenter | Monitorexit => compute(1, 0),
        Pop2 => compute(2, 0),
        Arraylength | Instanceof(_) | Ineg | Fneg | I2b | I2c | I2s | I2f | F2i => compute(1, 1),
        I2l | I2d | F2l | F2d => compute(1, 2),
        Aaload | Baload | Caload | Faload | Iaload | Saload | L2i | L2f | D2i | D2f => compute(2, 1),
        Iadd | Isub | Imul | Idiv | Irem | Iand | Ior | Ixor | Ishl | Ishr | Iushr => compute(2, 1),
        Fadd | Fsub | Fmul | Fdiv | Frem | Fcmpg | Fcmpl => compute(2, 1),
        Laload | Daload | Lneg | Dneg | L2d | D2l => compute(2, 2),
        Aastore | Bastore | Castore | Fastore | Sastore => compute(3, 0),
        Iastore => Op::StoreInt,
        Lshl | Lshr | Lushr => compute(3, 2),
        Lastore | Dastore => compute(4, 0),
        Lcmp | Dcmpg | Dcmpl => compute(4, 1),
        Ladd | Lsub | Lmul | Ldiv | Lrem | Land | Lor | Lxor | Dadd | Dsub | Dmul | Ddiv | Drem => {
            compute(4, 2)
        }
        Multianewarray(_, dimensions) => compute((*dimensions).into(), 1),
        Dup => Op::Duplicate { count: 1, under: 0 },
        DupX1 => Op::Duplicate { count: 1, under: 1 },
        DupX2 => Op::Duplicate { count: 1, under: 2 },
        Dup2 => Op::Duplicate { count: 2, under: 0 },
        Dup2X1 => Op::Duplicate { count: 2, under: 1 },
        Dup2X2 => Op::Duplicate { count: 2, under: 2 },
        Swap => Op::Swap,
        Checkcast(ObjectArrayType::BinaryName(class)) => Op::Cast(format!("L{class};").into()),
        Checkcast(ObjectArrayType::ArrayType(array)) => Op::Cast(array.to_string().into()),
        New(class) => Op::New(format!("L{class};").into()),
        Newarray(_) | Anewarray(_) => Op::NewArray,
        Getfield(field) => Op::Get { field: member(field), is_static: false },
        Getstatic(field) => Op::Get { field: member(field), is_static: true },
        Putfield(field) => Op::Put { field: member(field), is_static: false },
        Putstatic(field) => Op::Put { field: member(field), is_static: true },
        Invokestatic(method) => Op::Invoke { method: member(method), has_receiver: false },
        Invokevirtual(method) | Invokespecial(method) | Invokeinterface(method, _) => {
            Op::Invoke { method: member(method), has_receiver: true }
        }
        Invokedynamic(call) => Op::Dynamic(call.name_and_type.descriptor.to_string()),
        Ifeq(jump) | Ifnull(jump) => test(i64::eq, 1, jump),
        Ifne(jump) | Ifnonnull(jump) => test(i64::ne, 1, jump),
        Iflt(jump) => test(i64::lt, 1, jump),
        Ifle(jump) => test(i64::le, 1, jump),
        Ifgt(jump) => test(i64::gt, 1, jump),
        Ifge(jump) => test(i64::ge, 1, jump),
        IfIcmpeq(jump) | IfAcmpeq(jump) => test(i64::eq, 2, jump),
        IfIcmpne(jump) | IfAcmpne(jump) => test(i64::ne, 2, jump),
        IfIcmplt(jump) => test(i64::lt, 2, jump),
        IfIcmple(jump) => test(i64::le, 2, jump),
        IfIcmpgt(jump) => test(i64::gt, 2, jump),
        IfIcmpge(jump) => test(i64::ge, 2, jump),
        Lookupswitch(table) => Op::Switch {
            cases: table.match_offsets.iter().map(|(key, jump)| ((*key).into(), to(jump))).collect(),
            default: to(&table.default),
        },
        Tableswitch(table) => Op::Switch {
            cases: (table.low.into()..).zip(table.jumps.iter().map(to)).collect(),
            default: to(&table.default),
        },
        Goto(jump) => Op::Goto(to(jump)),
        Return => Op::Return { size: 0 },
        Areturn | Ireturn | Freturn => Op::Return { size: 1 },
        Lreturn | Dreturn => Op::Return { size: 2 },
        // No compiler has written subroutines since Java 6.
        Athrow | Jsr(_) | Ret(_) | Breakpoint | Impdep1 | Impdep2 => Op::Throw,
    }
}
