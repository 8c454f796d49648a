//! A whole request or reply, as the generated proxies and stubs lay it out.

use super::names;
use super::reader::{Read, Reader};
use super::status::{SERVICE_SPECIFIC, exception_name};
use crate::idl::model::{Argument, Type, TypeKind};
use crate::idl::value::Value;
use crate::rules::{Misfit, Mistake, Rule};

/// The `EX_` constants of `Parcel.java` that have more behind them than a message.
const PARCELABLE_EXCEPTION: i32 = -9;
const APP_OPS_HEADER: i32 = -127;
const STRICT_MODE_HEADER: i32 = -128;
/// `AppOpsManager.BITMASK_LEN` longs.
const APP_OPS_BYTES: usize = 24;

impl Reader<'_> {
    pub fn request(&mut self, descriptor: &str, arguments: &[Argument], known: &Value) -> Read<()> {
        self.token(descriptor)?;
        for Argument { name, direction, ty, .. } in arguments {
            if self.is_rest_opaque {
                break;
            }
            if direction.is_in() {
                let value = self.value(ty, name, known.get(name).unwrap_or(&Value::Null))?;
                self.keep(name, value);
            } else if matches!(ty.kind, TypeKind::Array(_)) && !self.assumes(Mistake::NoOutLength, name) {
                let length = self.word(name, "out length")?;
                if length < -1 {
                    let misfit = Misfit::NegativeOutLength(length);
                    return self.give_up(Rule::ImpossibleLength, name, self.at - 4, misfit);
                }
                self.keep(name, Value::Int(length.into()));
            }
        }
        Ok(())
    }

    pub fn reply(&mut self, result: Option<&Type>, arguments: &[Argument], known: &Value) -> Read<()> {
        // With no result, a leading 0 is far likelier a status than an empty `out` array.
        let may_lack_status = result.is_some() || self.peek() != Some(0);
        if !(may_lack_status && self.assumes(Mistake::NoStatus, "status"))
            && let Some(exception) = self.status()?
        {
            return self.exception(exception);
        }
        let value = result.map(|ty| self.value(ty, "result", known.get("result").unwrap_or(&Value::Null)));
        self.keep("result", value.transpose()?.unwrap_or_default());
        let mut outs = Vec::new();
        let read = arguments.iter().filter(|argument| argument.direction.is_out()).try_for_each(|argument| {
            if !self.is_rest_opaque {
                let known = known.get("outs").and_then(|outs| outs.get(&argument.name));
                let value = self.value(&argument.ty, &argument.name, known.unwrap_or(&Value::Null))?;
                outs.push((argument.name.clone(), value));
            }
            Ok(())
        });
        self.keep("outs", Value::Record(outs));
        read
    }

    /// `Parcel.readExceptionCode`. Gives the exception's code, if there is one.
    fn status(&mut self) -> Read<Option<i32>> {
        if self.peek() == Some(APP_OPS_HEADER) {
            self.app_ops()?;
        }
        match self.peek() {
            Some(0) => {
                self.word("status", "")?;
                self.show("0, no exception");
                Ok(None)
            }
            Some(STRICT_MODE_HEADER) => {
                self.word("status", "")?;
                self.show("-128, no exception, with StrictMode violations");
                self.skipped(names::VIOLATIONS).map(|()| None)
            }
            Some(code) if exception_name(code).is_some() => {
                self.word("status", "")?;
                self.show(format!("{code}, {}", exception_name(code).unwrap_or_default()));
                Ok(Some(code))
            }
            first => {
                self.report(Rule::NoStatusHeader, "status", self.at, Misfit::NoStatus(first));
                Ok(None)
            }
        }
    }

    /// `AppOpsManager.prefixParcelWithAppOpsIfNeeded`.
    fn app_ops(&mut self) -> Read<()> {
        self.word(names::APP_OPS, "")?;
        self.show("-127, noted app ops follow");
        let attribution = |reader: &mut Self, path: &str, _| {
            reader.string16(path)?;
            reader.take(APP_OPS_BYTES, path, "ops").map(|_| Value::Null)
        };
        self.list(names::APP_OPS, attribution).map(drop)
    }

    /// `Status::readFromParcel`.
    fn exception(&mut self, exception: i32) -> Read<()> {
        self.keep("exception", Value::Int(exception.into()));
        let message = self.string16(names::MESSAGE)?;
        self.keep("message", message);
        self.skipped(names::STACK_TRACE)?;
        let code = if exception == SERVICE_SPECIFIC { self.word("status.code", "")? } else { 0 };
        self.keep("code", Value::Int(code.into()));
        if exception == PARCELABLE_EXCEPTION {
            self.skipped("status.parcelable")?;
        }
        Ok(())
    }

    /// A part that native readers step over. Its size counts itself, or is 0.
    fn skipped(&mut self, path: &str) -> Read<()> {
        match self.word(path, "size")? {
            0 => Ok(()),
            size => self.sized(path, i64::from(size) - 4, |reader| {
                reader.uninterpreted(reader.left(), path, "");
                Ok(())
            }),
        }
    }
}
