//! Compares two parcels field by field, leaving out only what is masked and the order of a map's entries.

use super::{Decoded, Label, Parcel};

/// A place where two parcels differ. Each pair is for the left parcel, then the right.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Difference<'a> {
    /// `None` for a parcel that has nothing there.
    pub labels: [Option<&'a Label>; 2],
    /// Where the differing value starts. In a long label, such as an array's, the word that differs.
    pub offsets: [usize; 2],
}

impl<'a> Difference<'a> {
    /// The left label, or the only one.
    pub fn label(&self) -> &'a Label {
        self.labels[0].or(self.labels[1]).expect("a difference has at least one side")
    }
}

pub fn first_difference<'a>(
    left: (&Parcel, &'a Decoded),
    right: (&Parcel, &'a Decoded),
) -> Option<Difference<'a>> {
    differences(left, right).into_iter().next()
}

/// Every difference, up to where the parcels stop holding the same fields. One that a rule explains therefore hides
/// no other.
pub fn differences<'a>(left: (&Parcel, &'a Decoded), right: (&Parcel, &'a Decoded)) -> Vec<Difference<'a>> {
    if left.0.data == right.0.data {
        return Vec::new();
    }
    let data = [&left.0.data, &right.0.data];
    let sorted = [left.1, right.1].map(|decoded| -> Vec<_> {
        decoded.order.iter().map(|position| &decoded.labels[*position]).collect()
    });
    let mut fields = [0, 1].map(|side| sorted[side].chunk_by(|one, next| one.field == next.field));
    let mut found = Vec::new();
    loop {
        let field = fields.each_mut().map(|fields| fields.next().unwrap_or_default());
        let unmatched = |position: usize| {
            let labels = field.map(|labels| labels.get(position).copied());
            let end = |side: usize| field[side].last().map_or(data[side].len(), |label| label.range.end);
            Difference {
                labels,
                offsets: [0, 1].map(|side| labels[side].map_or(end(side), |label| label.range.start)),
            }
        };
        match field.map(|labels| labels.first().map(|label| &label.field)) {
            [None, None] => return found,
            [one, other] if one != other => {
                found.push(unmatched(0));
                return found;
            }
            _ => {}
        }
        for position in 0..field[0].len().max(field[1].len()) {
            match field.map(|labels| labels.get(position).copied()) {
                [Some(one), Some(other)] if one.part == other.part => {
                    found.extend(compare([one, other], data))
                }
                _ => {
                    found.push(unmatched(position));
                    break;
                }
            }
        }
    }
}

fn compare<'a>(labels: [&'a Label; 2], data: [&Vec<u8>; 2]) -> Option<Difference<'a>> {
    let [one, other] = [0, 1].map(|side| &data[side][labels[side].range.clone()]);
    // Where only one is masked the objects are of different kinds, and all their bytes count.
    let masked = if labels.iter().all(|label| label.mask.is_some()) {
        labels[0].masked.max(labels[1].masked)
    } else {
        0
    };
    if one.get(masked..) == other.get(masked..) {
        return None;
    }
    let equal = one.iter().zip(other).take_while(|(one, other)| one == other).count();
    let skipped = if one.len() > 8 { equal / 4 * 4 } else { 0 };
    Some(Difference { labels: labels.map(Some), offsets: labels.map(|label| label.range.start + skipped) })
}
