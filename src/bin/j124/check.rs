//! `j124 check`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use j124::Profile;
use j124::check::{self, Finding, Severity};
use serde_json::json;

use crate::report;
use j124::io::FileSource;

pub fn run(files: &[PathBuf], as_json: bool, profile: Option<Profile>) -> anyhow::Result<ExitCode> {
    let mut status = 0;
    for file in files {
        match examine(file, profile) {
            Ok((profile, findings)) => {
                status = status.max(u8::from(!print(file, profile, &findings, as_json)?))
            }
            Err(error) => {
                let name = file.display().to_string();
                report::note(format_args!("error: {name}: {error}"));
                if as_json {
                    let error = error.to_string();
                    let line = json!({"file": name, "profile": null, "conforms": false, "findings": [], "error": error});
                    writeln!(io::stdout(), "{line}")?;
                }
                status = crate::TROUBLE;
            }
        }
    }
    Ok(status.into())
}

fn examine(file: &Path, profile: Option<Profile>) -> anyhow::Result<(Profile, Vec<Finding>)> {
    let mut source = FileSource::open(file)?;
    let profile = profile.map_or_else(|| check::profile(&mut source), Ok)?;
    Ok((profile, check::check_as(&mut source, profile)?))
}

/// Returns whether the file conforms.
fn print(file: &Path, profile: Profile, findings: &[Finding], as_json: bool) -> io::Result<bool> {
    let conforms = findings.iter().all(|finding| finding.rule.severity() != Severity::Error);
    let severity = |finding: &Finding| match finding.rule.severity() {
        Severity::Error => "error",
        Severity::Warning => "warning",
    };
    let (mut out, name) = (io::stdout().lock(), file.display());
    if as_json {
        let findings: Vec<_> = findings
            .iter()
            .map(|finding| {
                json!({
                    "rule": finding.rule.name(),
                    "clause": finding.rule.clause_in(profile),
                    "severity": severity(finding),
                    "offset": finding.offset,
                    "message": finding.message,
                })
            })
            .collect();
        writeln!(
            out,
            "{}",
            json!({"file": name.to_string(), "profile": profile.to_string(), "conforms": conforms, "findings": findings})
        )?;
        return Ok(conforms);
    }
    for finding @ Finding { rule, offset, message, .. } in findings {
        writeln!(
            out,
            "{name}: byte {offset}: {}: {message} (clause {}, {})",
            severity(finding),
            rule.clause_in(profile).unwrap_or_default(),
            rule.name()
        )?;
    }
    writeln!(
        out,
        "{name}: {} to {profile}",
        if conforms { "conforms" } else { "does not conform" }
    )?;
    Ok(conforms)
}
