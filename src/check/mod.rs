//! Checks a file against each "shall" that applies to files: clauses 6 to 9 of J.124,
//! or 6 to 8 of J.123.
//!
//! ```
//! use j124::check::{Rule, check};
//!
//! let findings = check(&mut &b"\0\0\0\x10ftypisom\0\0\0\0"[..])?;
//! assert!(findings.iter().any(|finding| finding.rule == Rule::Brand && finding.rule.clause() == "7.1"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod extension;
mod graphics;
mod layout;
mod media;
mod rule;
mod text;
mod tracks;

pub use rule::{Rule, Severity};

use crate::boxes::ftyp;
use crate::read::top_level::{Found, box_at};
use crate::read::{OpenError, Source};
use crate::{FileType, Profile};

/// A rule is reported this many times at most, so that a ruined file gives a report of sane size.
const MAX_FINDINGS_PER_RULE: usize = 20;

/// One place where a file breaks a rule.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The rule, which knows its clause and severity.
    pub rule: Rule,
    /// The byte at which the box or sample at fault starts.
    pub offset: u64,
    /// What is wrong.
    pub message: String,
}

struct Findings {
    profile: Profile,
    list: Vec<Finding>,
}

impl Findings {
    /// Adds a finding unless the rule `is_kept`.
    fn unless(&mut self, is_kept: bool, rule: Rule, offset: u64, message: impl FnOnce() -> String) {
        if !is_kept
            && rule.clause_in(self.profile).is_some()
            && self.list.iter().filter(|finding| finding.rule == rule).count()
                < MAX_FINDINGS_PER_RULE
        {
            self.list.push(Finding { rule, offset, message: message() });
        }
    }

    fn malformed(&mut self, error: &crate::Error, near: u64) {
        let offset =
            if let crate::Error::Malformed { offset, .. } = error { *offset } else { near };
        self.unless(false, Rule::WellFormed, offset, || error.to_string());
    }
}

/// What a file is meant to be: J.123 if it has that brand, extension data and no fragments.
pub fn profile<S: Source>(source: &mut S) -> Result<Profile, S::Error> {
    let (mut offset, mut has_brand, mut has_extension) = (0, false, false);
    while let Found::Box(found) = box_at(source, offset)? {
        match &found.kind.0 {
            b"ftyp" => {
                let is_j123 = |file_type: FileType| {
                    file_type.major_brand == FileType::J123_BRAND && !file_type.is_j124()
                };
                has_brand = found.parse(source, ftyp::parse)?.is_ok_and(is_j123);
            }
            b"moof" => return Ok(Profile::J124),
            _ => has_extension |= found.extension(source)?.is_some(),
        }
        offset = found.end;
    }
    Ok(if has_brand && has_extension { Profile::J123 } else { Profile::J124 })
}

/// Runs [`check_as`] with the [`profile`] detected from the file.
pub fn check<S: Source>(source: &mut S) -> Result<Vec<Finding>, OpenError<S::Error>> {
    let profile = profile(source).map_err(OpenError::Source)?;
    check_as(source, profile)
}

/// Every finding, in order of offset. An error means that the file is not made of boxes at all.
pub fn check_as<S: Source>(
    source: &mut S,
    profile: Profile,
) -> Result<Vec<Finding>, OpenError<S::Error>> {
    let mut findings = Findings { profile, list: Vec::new() };
    layout::check(source, &mut findings)?;
    findings.list.sort_by_key(|finding| finding.offset);
    Ok(findings.list)
}
