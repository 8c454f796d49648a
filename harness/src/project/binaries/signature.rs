//! Reads a method's signature from what one end of it does to the two parcels, as `generate_java_binder.cpp` has it.

use super::shape::Shape;
use super::trace::{Origin, Step, Value};
use crate::idl::model::Direction;

#[derive(Debug, Clone)]
pub struct Signature {
    /// In their order on the wire.
    pub arguments: Vec<Argument>,
    pub result: Option<Shape>,
    pub is_oneway: bool,
    /// Whether the Java method has just these parameters and this result.
    pub is_as_declared: bool,
}

#[derive(Debug, Clone)]
pub struct Argument {
    pub direction: Direction,
    pub shape: Shape,
    /// Among the Java method's parameters.
    pub position: Option<usize>,
    pub name: Option<String>,
    origin: Origin,
}

/// One value in a parcel.
pub struct Item {
    pub shape: Shape,
    pub value: Value,
}

/// The Java method at one end, if a shrinker has left it.
pub struct Declared<'a> {
    pub parameters: Vec<Value>,
    pub result: &'a str,
}

impl Item {
    /// Its shape, with what the type of its value adds.
    pub fn refined(&self) -> Shape {
        self.refined_by(self.value.ty.as_deref()).unwrap_or_else(|| self.shape.clone())
    }

    fn refined_by(&self, ty: Option<&str>) -> Option<Shape> {
        self.shape.refined(&Shape::declared(ty?)?)
    }
}

/// The values that `steps` move. An error says what the code does that AIDL has no type for.
pub fn items<'a>(steps: impl IntoIterator<Item = &'a Step>, own_class: &str) -> Result<Vec<Item>, String> {
    let (mut items, mut inlined) = (Vec::<Item>::new(), None);
    for step in steps {
        let is_after_word = items.last().is_some_and(|item| item.shape == Shape::Word);
        let (shape, value, is_bare) = match step {
            Step::Carry { shape, value, is_bare } => (shape.clone(), value.clone(), *is_bare),
            Step::Escape if is_after_word => {
                items.last_mut().into_iter().for_each(|item| item.shape = Shape::Entries);
                continue;
            }
            Step::Escape => return Err("hands the parcel to code that is not in the file".into()),
            // Before API level 34, a stub writes a list of parcelables itself: its size, and then each element.
            Step::Repeat(steps) => match (items.pop(), items.last_mut()) {
                (Some(Item { shape: element @ Shape::Parcelable(_), .. }), Some(size))
                    if size.shape == Shape::Word && *steps <= 2 =>
                {
                    size.shape = Shape::List(Some(element.into()));
                    continue;
                }
                _ => return Err("moves values in a loop".into()),
            },
            Step::Seek => return Err("calls Parcel.setDataPosition".into()),
            Step::Other(words) => return Err(words.clone()),
            Step::Token(_) | Step::Status | Step::Transact { .. } => continue,
        };
        // R8 inlines a short `writeToParcel`. Its fields then follow the word that says "not null".
        if let Origin::Field(class, _) = &value.origin
            && **class != *own_class
        {
            if let Some(marker) = items.last_mut().filter(|it| is_after_word && it.value.number() == Some(1))
            {
                (marker.shape, inlined) = (Shape::of_class(class, None), Some(class.clone()));
            }
            if inlined.as_ref() == Some(class) {
                continue;
            }
        }
        inlined = None;
        if is_bare {
            items
                .pop()
                .filter(|_| is_after_word)
                .ok_or("moves a parcelable without the word that says \"not null\"")?;
        }
        items.push(Item { shape, value });
    }
    Ok(items)
}

impl Signature {
    /// Without type arguments, a proxy does not say what the list holds that it writes. The stub's `CREATOR` does.
    pub fn names_all_classes(&self) -> bool {
        let mut shapes = self.arguments.iter().map(|argument| &argument.shape).chain(&self.result);
        shapes.all(|shape| *shape != Shape::List(Some(Shape::Parcelable(None).into())))
    }

    pub fn of(
        request: &[Item],
        reply: &[Item],
        declared: Option<Declared>,
        is_oneway: bool,
    ) -> Result<Self, String> {
        let parameters = declared.as_ref().map_or(&[][..], |declared| &declared.parameters);
        let is_of = |origin: &Origin, item: &Item| *origin == item.value.origin && *origin != Origin::Unknown;
        let mut is_as_declared = declared.is_some();
        let mut argument = |item: &Item, direction| {
            let position = parameters.iter().position(|parameter| is_of(&parameter.origin, item));
            let ty = position.and_then(|position| parameters[position].ty.as_deref());
            let (direction, shape) = match (&item.shape, ty.and_then(Shape::declared)) {
                // Only the length of an `out` array is sent.
                (Shape::Word, Some(array @ Shape::Array(_))) => (Direction::Out, Some(array)),
                _ => (direction, item.refined_by(ty)),
            };
            is_as_declared &= shape.as_ref().is_some_and(|shape| !shape.is_erased_in(ty));
            let (shape, origin) = (shape.unwrap_or_else(|| item.refined()), item.value.origin.clone());
            Argument { direction, shape, position, name: None, origin }
        };
        let mut arguments: Vec<_> = request.iter().map(|item| argument(item, Direction::In)).collect();
        let mut result = None;
        for (index, item) in reply.iter().enumerate() {
            let sent = arguments.iter_mut().find(|it| is_of(&it.origin, item) && item.shape.can_be_out());
            match sent {
                Some(sent) if sent.direction == Direction::In && sent.shape.can_be_out() => {
                    sent.direction = Direction::InOut;
                }
                Some(sent) => {
                    (sent.direction, sent.shape) = (Direction::Out, argument(item, Direction::Out).shape)
                }
                None if item.shape.can_be_out() && parameters.iter().any(|it| is_of(&it.origin, item)) => {
                    let out = argument(item, Direction::Out);
                    arguments.insert(arguments.partition_point(|it| it.position < out.position), out);
                }
                None if index == 0 => result = Some(item),
                None => return Err("has several values in its reply that are no arguments".into()),
            }
        }
        let returns = declared.as_ref().map(|declared| declared.result);
        is_as_declared &= arguments.iter().map(|it| it.position).eq((0..parameters.len()).map(Some))
            && result.map_or(returns == Some("V"), |item| {
                item.refined_by(returns).is_some_and(|it| !it.is_erased_in(returns))
            });
        let result = result.map(|item| item.refined_by(returns).unwrap_or_else(|| item.refined()));
        Ok(Self { arguments, result, is_oneway, is_as_declared })
    }
}
