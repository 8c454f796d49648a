//! Leaves out the calls that a failure does not need.

use crate::base::error::Result;

/// A part of `calls`, ending with the last, that fails and from which no one call can be taken. `None` if not even all
/// of them fail.
pub fn sequence<T: Clone>(
    calls: &[T],
    fails: &mut dyn FnMut(&[T]) -> Result<bool>,
) -> Result<Option<Vec<T>>> {
    let last = &calls[calls.len().saturating_sub(1)..];
    if fails(last)? {
        return Ok(Some(last.to_vec()));
    } else if calls.len() < 2 || !fails(calls)? {
        return Ok(None);
    }
    let (mut calls, mut length) = (calls.to_vec(), calls.len());
    while length > 1 {
        length = length.div_ceil(2);
        let mut start = 0;
        while start + 1 < calls.len() {
            let end = (start + length).min(calls.len() - 1);
            let fewer = [&calls[..start], &calls[end..]].concat();
            if fewer.len() > 1 && fails(&fewer)? {
                calls = fewer;
            } else {
                start = end;
            }
        }
    }
    Ok(Some(calls))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_calls_that_the_failure_needs_are_left() {
        let calls = Vec::from_iter(0..100);
        for needed in [vec![99], vec![0, 99], vec![17, 18, 64, 99]] {
            let mut tries = 0;
            let least = sequence(&calls, &mut |calls| {
                tries += 1;
                Ok(needed.iter().all(|call| calls.contains(call)))
            });
            assert_eq!(least.unwrap().as_ref(), Some(&needed));
            assert!(tries < 50, "{tries}");
        }
        assert_eq!(sequence(&calls, &mut |_| Ok(false)).unwrap(), None);
    }
}
