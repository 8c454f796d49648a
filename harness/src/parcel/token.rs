//! The interface token that starts a request (`Parcel::writeInterfaceToken`), in each form that it has had.

use super::names;
use super::reader::{Read, Reader, word_at};
use super::wire::Token;
use crate::rules::{Misfit, Rule};

/// `STRICT_MODE_PENALTY_GATHER`, which every token has set: since Android 10, and before.
const POLICY: i32 = i32::MIN;
const OLD_POLICY: i32 = 0x0040_0000;
/// `kHeader`, by partition. `UNKN` is what later versions write off Android.
pub const HEADERS: [&[u8; 4]; 4] = [b"SYST", b"VNDR", b"RECO", b"UNKN"];

impl Token {
    /// Arguments can look like an old token, so one counts only with its exact policy word or a `known` name.
    fn detect(data: &[u8], is_known: impl Fn(&str) -> bool) -> Option<Self> {
        let policy = word_at(data, 0)?;
        let has_header = word_at(data, 8).is_some_and(|word| HEADERS.contains(&&word.to_be_bytes()));
        if has_header || (policy == POLICY && data.len() < 12) {
            return Some(Self::Current);
        }
        [Self::Current, Self::Android10, Self::Android9, Self::Bare].into_iter().find(|form| {
            let has_policy = *form != Self::Bare && matches!(policy, POLICY | OLD_POLICY);
            name_at(data, form.descriptor_offset()).is_some_and(|(name, _)| has_policy || is_known(&name))
        })
    }
}

/// The name that `Parcel::writeString16` wrote at `offset`, if that is what is there, and where it ends.
pub fn name_at(data: &[u8], offset: usize) -> Option<(String, usize)> {
    let length = usize::try_from(word_at(data, offset)?).ok().filter(|length| *length > 0)?;
    let units = data.get(offset + 4..)?.get(..2 * length)?.as_chunks::<2>().0;
    let units: Vec<_> = units.iter().copied().map(u16::from_le_bytes).collect();
    let name = String::from_utf16(&units).ok().filter(|name| !name.contains(char::is_control))?;
    Some((name, offset + 4 + (2 * length + 2).next_multiple_of(4)))
}

/// The descriptor in a request's token, if it has one.
pub fn descriptor(data: &[u8], is_known: impl Fn(&str) -> bool) -> Option<String> {
    name_at(data, Token::detect(data, is_known)?.descriptor_offset()).map(|(name, _)| name)
}

impl Reader<'_> {
    pub fn token(&mut self, expected: &str) -> Read<()> {
        let Some(form) = Token::detect(self.rest(), |name| name == expected) else {
            self.report(Rule::NoInterfaceToken, "token", 0, Misfit::NoToken { expected: expected.into() });
            return Ok(());
        };
        self.token_header(form)?;
        let offset = self.at;
        let descriptor = self.string16("token")?;
        if descriptor != expected.into() {
            let sent = descriptor.as_string().unwrap_or_default();
            self.report(
                Rule::WrongDescriptor,
                "token",
                offset,
                Misfit::Descriptor { sent, expected: expected.into() },
            );
        }
        Ok(())
    }

    fn token_header(&mut self, form: Token) -> Read<()> {
        if form != Token::Bare {
            self.bits("token", names::STRICT_MODE)?;
        }
        if matches!(form, Token::Android10 | Token::Current) {
            self.word("token", "work source")?;
        }
        let is_newer = form > self.wire.token();
        if is_newer {
            let misfit = Misfit::NewerToken { has_header: form == Token::Current, api: self.wire.libbinder };
            self.report(Rule::NewerInterfaceToken, "token", self.wire.token().descriptor_offset(), misfit);
        }
        match form {
            Token::Current => {
                let header = self.word("token", names::HEADER)?.to_be_bytes();
                self.show(header.escape_ascii().to_string());
                if !is_newer && !HEADERS.contains(&&header) {
                    self.report(Rule::WrongTokenHeader, "token", self.at - 4, Misfit::TokenHeader(header));
                }
            }
            Token::Bare => self.report(Rule::NoInterfaceToken, "token", self.at, Misfit::BareDescriptor),
            _ if form >= self.wire.token() => {}
            Token::Android9 | Token::Android10 => {
                let misfit = Misfit::OldToken {
                    has_work_source: form == Token::Android10,
                    lacks_header: self.wire.token() == Token::Current,
                };
                self.report(Rule::OldInterfaceToken, "token", self.at, misfit);
            }
        }
        Ok(())
    }
}
