//! Traces members whose numbers changed back to the few edits that changed them.

use crate::commands::compat::matching::{Member, partner};

/// Members go by their positions: in the new list for those added or inserted, otherwise in the old one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Edit {
    /// New, and in nobody's way.
    Added(usize),
    Inserted(usize),
    Removed(usize),
    Swapped(usize, usize),
    /// Put elsewhere, or given another number.
    Moved(usize),
}

/// Each edit, with the old members whose numbers changed only because of it.
pub fn edits<M: Member>(old: &[M], new: &[M]) -> Vec<(Edit, Vec<usize>)> {
    let partners: Vec<_> = (0..old.len()).map(|at| partner(old, at, new)).collect();
    let numbers = |at: usize| partners[at].map(|to| (old[at].number(at), new[to].number(to)));
    let shift = |at: usize| numbers(at).map_or(0, |(before, after)| after.wrapping_sub(before));
    let mut edits = Vec::new();
    let mut kept: Vec<_> = (0..old.len()).filter(|at| partners[*at].is_some()).collect();
    for first in (0..old.len()).filter(|at| shift(*at) != 0) {
        let is_its_reverse =
            |at: &usize| numbers(*at).map(|(before, after)| (after, before)) == numbers(first);
        if let Some(second) = kept.iter().copied().find(is_its_reverse).filter(|_| kept.contains(&first)) {
            edits.push((Edit::Swapped(first, second), Vec::new()));
            kept.retain(|at| ![first, second].contains(at));
        }
    }
    let anchors = longest_in_order(&kept, |at| (partners[at], shift(at) == 0));
    let moved = kept.iter().filter(|at| shift(**at) != 0 && !anchors.contains(at)).map(|at| Edit::Moved(*at));
    let removed = (0..old.len()).filter(|at| partners[*at].is_none()).map(Edit::Removed);
    let added = (0..new.len()).filter(|to| partner(new, *to, old).is_none()).map(Edit::Added);
    edits.extend(moved.chain(removed).chain(added).map(|edit| (edit, Vec::new())));

    let (mut previous, mut causes) = (None, Vec::new());
    for &anchor in &anchors {
        let in_old_gap = |at: usize| previous < Some(at) && at < anchor;
        let in_new_gap =
            |to: Option<usize>| previous.and_then(|at| partners[at]) < to && to < partners[anchor];
        if shift(anchor) != previous.map_or(0, shift) {
            let is_in_gap = |index: &usize| match edits[*index].0 {
                Edit::Added(to) => in_new_gap(Some(to)),
                Edit::Removed(at) => in_old_gap(at),
                Edit::Moved(at) => in_old_gap(at) || in_new_gap(partners[at]),
                Edit::Inserted(_) | Edit::Swapped(..) => false,
            };
            causes = (0..edits.len()).filter(is_in_gap).collect();
            if causes.is_empty() && shift(anchor) != 0 {
                causes.push(edits.len());
                edits.push((Edit::Moved(anchor), Vec::new()));
            }
        }
        for &cause in causes.iter().filter(|_| shift(anchor) != 0) {
            let (edit, displaced) = &mut edits[cause];
            if let Edit::Added(to) = *edit {
                *edit = Edit::Inserted(to);
            }
            displaced.extend((*edit != Edit::Moved(anchor)).then_some(anchor));
        }
        previous = Some(anchor);
    }
    edits
}

/// The longest run of `items` whose places rise. Of two as long, that with more items that did not shift.
fn longest_in_order(items: &[usize], place: impl Fn(usize) -> (Option<usize>, bool)) -> Vec<usize> {
    let places: Vec<_> = items.iter().map(|item| place(*item)).collect();
    if places.is_sorted_by_key(|(place, _)| *place) {
        return items.to_vec();
    }
    // For each item: the length and the unshifted count of the best run that ends in it, and the item before.
    let mut best: Vec<((usize, usize), Option<usize>)> = Vec::new();
    for (index, (place, is_unshifted)) in places.iter().enumerate() {
        let before = (0..index).filter(|other| places[*other].0 < *place).max_by_key(|other| best[*other].0);
        let (length, unshifted) = before.map_or((0, 0), |other| best[other].0);
        best.push(((length + 1, unshifted + usize::from(*is_unshifted)), before));
    }
    let last = (0..items.len()).max_by_key(|index| best[*index].0);
    let mut run: Vec<_> =
        std::iter::successors(last, |index| best[*index].1).map(|index| items[index]).collect();
    run.reverse();
    run
}

#[cfg(test)]
mod tests {
    use super::Edit::*;
    use super::*;
    use crate::idl::aidl::model_of;

    fn between(old: &str, new: &str) -> Vec<(Edit, Vec<usize>)> {
        let [old, new] = [old, new].map(|members| model_of(&[&format!("enum E {{ {members} }}")]));
        edits(old.decl("E").enumerators(), new.decl("E").enumerators())
    }

    #[test]
    fn one_edit_is_one_cause() {
        let old = "A, B, C, D";
        assert_eq!(between(old, "A, X, B, C, D"), [(Inserted(1), vec![1, 2, 3])]);
        assert_eq!(between(old, "A, C, D"), [(Removed(1), vec![2, 3])]);
        assert_eq!(between(old, "D, B, C, A"), [(Swapped(0, 3), vec![])]);
        assert_eq!(between(old, "B, C, D, A"), [(Moved(0), vec![1, 2, 3])]);
        assert_eq!(between(old, "A, B, C = 7, D"), [(Moved(2), vec![3])]);
        assert_eq!(between(old, "A, B, C, D, X"), [(Added(4), vec![])]);
    }

    #[test]
    fn numbers_that_stay_are_no_edit() {
        assert_eq!(between("A, B, C", "C = 2, A = 0, B"), []);
        assert_eq!(between("A, B, C", "A, X, C"), []);
        assert_eq!(between("A, B, C", "A, X = 9, B = 1, C"), [(Added(1), vec![])]);
    }

    #[test]
    fn each_displaced_member_goes_to_its_own_cause() {
        assert_eq!(
            between("A, B, C, D, E", "X, A, B, D, E"),
            [(Removed(2), vec![]), (Inserted(0), vec![0, 1])]
        );
    }
}
