//! `j124 check`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use j124::check::{Finding, Severity, check};
use serde_json::json;

use crate::sources::FileSource;

pub fn run(files: &[PathBuf], as_json: bool) -> anyhow::Result<ExitCode> {
    let mut status = 0;
    for file in files {
        let findings = FileSource::open(file)
            .map_err(anyhow::Error::from)
            .and_then(|mut source| Ok(check(&mut source)?));
        match findings {
            Ok(findings) => status = status.max(u8::from(!report(file, &findings, as_json)?)),
            Err(error) => {
                eprintln!("error: {}: {error}", file.display());
                status = crate::TROUBLE;
            }
        }
    }
    Ok(status.into())
}

/// Returns whether the file conforms.
fn report(file: &Path, findings: &[Finding], as_json: bool) -> io::Result<bool> {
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
                    "clause": finding.rule.clause(),
                    "severity": severity(finding),
                    "offset": finding.offset,
                    "message": finding.message,
                })
            })
            .collect();
        writeln!(
            out,
            "{}",
            json!({"file": name.to_string(), "conforms": conforms, "findings": findings})
        )?;
        return Ok(conforms);
    }
    for finding @ Finding { rule, offset, message, .. } in findings {
        writeln!(
            out,
            "{name}: byte {offset}: {}: {message} (clause {}, {})",
            severity(finding),
            rule.clause(),
            rule.name()
        )?;
    }
    writeln!(out, "{name}: {} to J.124", if conforms { "conforms" } else { "does not conform" })?;
    Ok(conforms)
}
