//! Words the stand-ins of a run.

use std::io::{self, Write};

use crate::base::text::inert;
use crate::stacks::releases::{Releases, StandIn};

/// One sentence for each release that parts are taken from, and the release that they stand in for.
pub fn sentences(releases: &Releases) -> Vec<String> {
    let groups =
        releases.stand_ins.chunk_by(|one, next| (&one.meant, &one.from) == (&next.meant, &next.from));
    let sentence = |group: &[StandIn]| {
        let parts: Vec<_> = group.iter().map(|it| it.part.as_str()).collect();
        format!(
            "Stand-ins for Android {}, from Android {}: {}",
            group[0].meant,
            group[0].from,
            parts.join(", ")
        )
    };
    groups.map(sentence).collect()
}

pub fn write(out: &mut dyn Write, releases: &Releases) -> io::Result<()> {
    sentences(releases).iter().try_for_each(|sentence| writeln!(out, "{}", inert(sentence)))
}
