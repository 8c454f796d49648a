use fastrand::Rng;

use super::*;

fn damage(data: &mut Vec<u8>, random: &mut Rng) {
    const TELLING: [i32; 10] = [0, 1, 2, 4, 11, -1, -127, -128, i32::MAX, i32::MIN];
    let at = random.usize(..=data.len());
    let word = at / 4 * 4..(at / 4 * 4 + 4).min(data.len());
    let telling = TELLING[random.usize(..TELLING.len())].to_le_bytes();
    match random.u8(..6) {
        0 => data.truncate(at),
        1 => data.insert(at, random.u8(..)),
        2 => drop(data.drain(word)),
        3 => drop(data.splice(word.start..word.start, telling)),
        4 => drop(data.splice(word, random.i32(-10..34).to_le_bytes())),
        _ => drop(data.splice(word, telling)),
    }
}

#[test]
fn any_bytes_are_labelled_whole_and_differ_from_the_original() {
    let mut random = Rng::with_seed(1);
    for _ in 0..2000 {
        let (name, words, _) = SAMPLES[random.usize(..SAMPLES.len())];
        let original = request(name, &format!("TOKEN {words}"));
        let mut damaged = parcel(&format!("{} {words}", ["TOKEN", "TOKEN", "-8", "0"][random.usize(..4)]));
        (0..random.u8(1..4)).for_each(|_| damage(&mut damaged.data, &mut random));
        damaged.objects = (0..random.u8(..3)).map(|_| 4 * random.usize(..40)).collect();

        for inferred in [infer_request(&damaged, None), infer_reply(&damaged)] {
            assert_covered(&damaged, &inferred);
            assert!(inferred.long_texts(&damaged).len() <= inferred.labels.len());
        }

        let (request, reply) = (Some(damaged.clone()), Some(Reply { flags: 0, parcel: damaged.clone() }));
        let call = RecordedCall { code: method(name).code, request, reply, ..RecordedCall::default() };
        let explained = decode(call, Some("demo.IDemo"));
        assert!(explained.findings.iter().all(|finding| !message(finding).is_empty()));
        for (parcel, decoded) in explained.parcels().into_iter().flatten() {
            assert_covered(parcel, decoded);
            assert!(dump::listing(parcel, decoded).len() >= decoded.labels.len());
        }
        let decoded = explained.request.as_ref().unwrap();
        let difference = first_difference((&original.0, &original.1), (&damaged, decoded));
        assert!(difference.is_some() || original.0.data == damaged.data || name == "objects");
        let lines = dump::side_by_side(
            dump::Side { name: "original", parcel: &original.0, decoded: &original.1 },
            dump::Side { name: "damaged", parcel: &damaged, decoded },
        );
        assert_eq!(lines.iter().any(|line| line.starts_with('>')), difference.is_some());
    }
}
