//! Removes from a case the values of types that have no samples, such as types that need a device.

use super::{Answer, Case, Generator};
use crate::idl::model::{Method, Type, TypeKind};
use crate::idl::value::Value;

impl Generator<'_> {
    /// `case` with null or an empty array wherever such a value would be. If the AIDL allows neither, the error
    /// is the type's name.
    pub fn without_unsampled(self, method: &Method, case: &Case) -> Result<Case, String> {
        let mut case = case.clone();
        let arguments = method.arguments.iter().map(|argument| (argument.name.as_str(), &argument.ty));
        self.fit_entries(arguments.clone(), &mut case.args)?;
        if let Answer::Return { result, outs } = &mut case.answer {
            self.fit_entries(arguments, outs)?;
            method.result.iter().try_for_each(|ty| self.fit(ty, result))?;
        }
        Ok(case)
    }

    fn fit_entries<'t>(
        self,
        types: impl Iterator<Item = (&'t str, &'t Type)>,
        record: &mut Value,
    ) -> Result<(), String> {
        let Value::Record(entries) = record else { return Ok(()) };
        for (name, ty) in types {
            if let Some((_, value)) = entries.iter_mut().find(|(key, _)| key == name) {
                self.fit(ty, value)?;
            }
        }
        Ok(())
    }

    fn fit(self, ty: &Type, value: &mut Value) -> Result<(), String> {
        let fitted = match (&ty.kind, &mut *value) {
            (TypeKind::Named { name, .. }, Value::Null)
                if self.samples.get(name).is_some_and(Vec::is_empty) =>
            {
                Err(name.clone())
            }
            (TypeKind::Named { .. } | TypeKind::ParcelableHolder, Value::Record(entries)) => {
                entries.iter_mut().try_for_each(|(key, item)| {
                    self.model.entry_type(ty, key).map_or(Ok(()), |ty| self.fit(&ty, item))
                })
            }
            (TypeKind::FixedArray(element, _), Value::List(items)) => {
                items.iter_mut().try_for_each(|item| self.fit(element, item))
            }
            (TypeKind::Array(element) | TypeKind::List(Some(element)), Value::List(items)) => {
                items.retain_mut(|item| self.fit(element, item).is_ok());
                Ok(())
            }
            (TypeKind::Map(Some(values)), Value::Record(entries)) => {
                entries.retain_mut(|(_, value)| self.fit(values, value).is_ok());
                Ok(())
            }
            _ => Ok(()),
        };
        if fitted.is_err() && ty.nullable {
            *value = Value::Null;
            return Ok(());
        }
        fitted
    }
}
