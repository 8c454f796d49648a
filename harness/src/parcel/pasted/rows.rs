//! Joins the rows of a dump, and holds each to its offset.

use super::MAX_TEXT;

pub struct Row<'a> {
    /// The digits, as they were printed.
    pub offset: Option<&'a str>,
    /// Empty in the last row of `hexdump` and `od`, whose offset is the length.
    pub data: Vec<u8>,
    /// Whether a `*` follows, which stands for copies of this row up to the next offset.
    pub is_repeated: bool,
}

/// A row that does not begin where those before it end.
pub struct Gap<'a> {
    /// How many bytes came before it.
    pub after: usize,
    offset: &'a str,
    /// Where it says that it begins, unless that is before the first row.
    begins: Option<u64>,
}

/// `start` is the offset of the parcel's first byte.
pub fn join<'a>(rows: &[Row<'a>], radix: u32, start: u64) -> Result<Vec<u8>, Gap<'a>> {
    let (mut data, mut repeated) = (Vec::new(), &[][..]);
    for (index, row) in rows.iter().enumerate() {
        if let Some(offset) = row.offset {
            let begins = u64::from_str_radix(offset, radix).ok().and_then(|at| at.checked_sub(start));
            let at = begins.and_then(|at| usize::try_from(at).ok()).filter(|at| *at <= MAX_TEXT);
            while !repeated.is_empty() && at.is_some_and(|at| data.len() + repeated.len() <= at) {
                data.extend_from_slice(repeated);
            }
            // `hexdump` and `od` fill their last number up with zeros.
            let is_filling = |extra: &[u8]| extra.len() < 8 && extra.iter().all(|byte| *byte == 0);
            let is_length = index + 1 == rows.len() && row.data.is_empty();
            match at {
                Some(at) if at == data.len() => {}
                Some(at) if is_length && data.get(at..).is_some_and(is_filling) => data.truncate(at),
                _ => return Err(Gap { after: data.len(), offset, begins }),
            }
        }
        data.extend(&row.data);
        repeated = if row.is_repeated { &row.data } else { &[] };
    }
    Ok(data)
}

impl std::fmt::Display for Gap<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { after, offset, begins } = self;
        match begins.and_then(|begins| begins.checked_sub(*after as u64)) {
            Some(missing) => write!(
                out,
                "there is a gap in its offsets: {missing} bytes are missing between byte {after} ({after:#x}) and the \
                 row at offset {offset}"
            ),
            None => write!(
                out,
                "its offsets go back to {offset} after {after} bytes: a row is repeated or out of order, or a second \
                 dump begins there"
            ),
        }
    }
}
