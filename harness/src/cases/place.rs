//! Generated values are derived from a hash of their path in the call, so they are the same on every run.

/// A value's place in a call. It depends only on the names along its path, so adding other members changes nothing.
#[derive(Debug, Clone, Copy)]
pub struct Place {
    pub hash: u64,
    /// Its position among its neighbours.
    pub ordinal: usize,
}

impl Place {
    /// For a value that is part of no call.
    pub const ALONE: Self = Self { hash: 0x9e37_79b9_7f4a_7c15, ordinal: 0 };

    /// The place of the member `name`. FNV-1a and SplitMix64 are written out, as stored snapshots depend on every bit.
    pub fn enter(self, name: &str, ordinal: usize) -> Self {
        let hash =
            name.bytes().fold(self.hash, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
        let hash = (hash ^ hash >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let hash = (hash ^ hash >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self { hash: hash ^ hash >> 31, ordinal }
    }

    pub fn element(self, index: usize) -> Self {
        self.enter(&index.to_string(), self.ordinal + index)
    }

    /// A number below `choices`. Numbers drawn for different purposes at one place are independent.
    pub fn draw(self, purpose: &str, choices: usize) -> usize {
        self.enter(purpose, 0).pick(choices)
    }

    /// A length below `usual`, or one time in 32 below `rare`.
    pub fn random_length(self, usual: usize, rare: usize) -> usize {
        self.draw("length", if self.draw("long", 32) == 0 { rare } else { usual })
    }

    pub fn pick(self, choices: usize) -> usize {
        (self.hash >> 32) as usize % choices
    }
}
