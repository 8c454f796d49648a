//! Randomly damaged copies of a valid input, for the seeded fuzz tests of the parsers.

use fastrand::Rng;
use serde_json::{Value, json};

/// Each copy has up to three ranges overwritten by other parts of the original, and one in ten is truncated.
pub fn pieces<T: Copy>(original: &[T], count: usize) -> impl Iterator<Item = Vec<T>> {
    let mut random = Rng::with_seed(1);
    (0..count).map(move |_| {
        let mut copy = original.to_vec();
        for _ in 0..random.usize(1..4) {
            let (at, from) = (random.usize(..=copy.len()), random.usize(..original.len() - 8));
            let end = if random.u8(..10) == 0 { copy.len() } else { copy.len().min(at + random.usize(..4)) };
            copy.splice(at..end, original[from..from + random.usize(..8)].iter().copied());
        }
        copy
    })
}

pub fn text(original: &str, count: usize) -> Vec<String> {
    pieces(&Vec::from_iter(original.chars()), count).map(String::from_iter).collect()
}

/// Each copy is valid JSON with one value replaced by an extreme, an escape sequence or another of its values.
pub fn json(original: &Value, count: usize) -> impl Iterator<Item = Value> {
    let mut places = Vec::new();
    pointers(original, String::new(), &mut places);
    let odd =
        json!([null, true, -1, 0, u64::MAX, i64::MIN, 1e300, "", "é", "\u{1b}[2J</script>", [], [[]], {}]);
    let mut random = Rng::with_seed(1);
    (0..count).map(move |_| {
        let [place, other] = [(); 2].map(|()| random.choice(&places).unwrap());
        let new = if random.u8(..3) == 0 {
            original.pointer(other)
        } else {
            random.choice(odd.as_array().unwrap())
        };
        let mut copy = original.clone();
        *copy.pointer_mut(place).unwrap() = new.unwrap().clone();
        copy
    })
}

fn pointers(value: &Value, own: String, all: &mut Vec<String>) {
    for (index, item) in value.as_array().into_iter().flatten().enumerate() {
        pointers(item, format!("{own}/{index}"), all);
    }
    for (key, item) in value.as_object().into_iter().flatten() {
        pointers(item, format!("{own}/{key}"), all);
    }
    all.push(own);
}
