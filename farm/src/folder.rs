//! The folder that the steps of a job share.
//!
//! ```text
//! plan.json
//! source.mp4              the input, if it had to be rewrapped
//! subtitles-DIGEST        each subtitle file
//! chunks/N.mp4            a finished chunk, with its report in a last box
//! chunks/N.progress       how far a worker has come
//! chunks/N.errors         a line for each try that failed
//! ```

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use j124::io::{AtomicFile, FileSource};
use j124::read::Reader;
use serde::Deserialize;
use tempfile::NamedTempFile;

use crate::plan::{Plan, VERSION};
use crate::work::Report;

const PLAN: &str = "plan.json";
pub const SOURCE: &str = "source.mp4";
pub const SUBTITLES: &str = "subtitles-";
const CHUNKS: &str = "chunks";
/// It also marks the folder as ours.
const LOCK: &str = "j124-farm.lock";
/// The bytes of a plan: over 300,000 chunks.
const MAX_PLAN_SIZE: u64 = 64 << 20;
const MAX_REPORT_SIZE: u64 = 1 << 20;

pub struct Folder(PathBuf);

impl Folder {
    /// Refuses a folder in which a job would replace someone else's files.
    pub fn create(path: &Path) -> Result<Self> {
        let folder = Self(std::path::absolute(path)?);
        let has = |name: &&str| path.join(name).symlink_metadata().is_ok();
        let is_ours = has(&LOCK) || folder.read_plan().is_ok();
        if let Some(name) = [PLAN, SOURCE, CHUNKS].into_iter().find(has).filter(|_| !is_ours) {
            bail!(
                "{} has a {name} that is not of a job; choose another --work-dir",
                path.display()
            );
        }
        let made = fs::create_dir_all(path)
            .and_then(|()| File::create(path.join(LOCK)))
            .and_then(|_| fs::create_dir_all(folder.chunks()));
        made.map(|()| folder).with_context(|| format!("cannot make the folder {}", path.display()))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn chunks(&self) -> PathBuf {
        self.0.join(CHUNKS)
    }

    /// Keeps a second `run` or `plan` out until the file is dropped. Workers need no lock.
    pub fn lock(&self) -> Result<File> {
        let file = File::create(self.0.join(LOCK)).with_context(|| self.cannot_write(LOCK))?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => {
                bail!("another j124-farm is using {}", self.0.display())
            }
            // Some network file systems have no locks.
            _ => Ok(file),
        }
    }

    fn cannot_write(&self, name: &str) -> String {
        format!("cannot write {}", self.0.join(name).display())
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let write = || {
            let file = AtomicFile::new(self.0.join(name))?;
            file.file().write_all(bytes).and_then(|()| file.file().sync_all())?;
            file.publish()
        };
        write().with_context(|| self.cannot_write(name))
    }

    pub fn write_plan(&self, plan: &Plan) -> Result<()> {
        self.write(PLAN, (serde_json::to_string_pretty(plan)? + "\n").as_bytes())
    }

    pub fn remove_plan(&self) -> io::Result<()> {
        let path = self.0.join(PLAN);
        if path.exists() { fs::remove_file(path) } else { Ok(()) }
    }

    pub fn read_plan(&self) -> Result<Plan> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let path = self.0.join(PLAN);
        let read = || -> Result<Plan> {
            ensure!(path.metadata()?.len() <= MAX_PLAN_SIZE, "it is over {MAX_PLAN_SIZE} bytes");
            let bytes = fs::read(&path)?;
            let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
            let Versioned { version } = serde_json::from_slice(text)?;
            ensure!(
                version == VERSION,
                "it has version {version}, and this release knows version {VERSION}"
            );
            let plan: Plan = serde_json::from_slice(text)?;
            plan.check().map(|()| plan)
        };
        read().with_context(|| format!("cannot read the plan {}", path.display()))
    }

    /// A file of its own for each try at `name`, since two may overlap.
    pub fn draft(&self, name: &str) -> Result<NamedTempFile> {
        let (prefix, mut builder) = (format!(".{name}-"), tempfile::Builder::new());
        // The nodes of a cluster may be other users of one group. The umask narrows this.
        builder.prefix(&prefix).permissions(PermissionsExt::from_mode(0o666));
        builder.tempfile_in(self.chunks()).with_context(|| self.cannot_write(CHUNKS))
    }

    /// Removes what killed tries at `name` have left.
    pub fn remove_drafts(&self, name: &str) {
        let (entries, prefix) =
            (fs::read_dir(self.chunks()).into_iter().flatten().flatten(), format!(".{name}-"));
        for entry in entries.filter(|it| it.file_name().to_string_lossy().starts_with(&prefix)) {
            let _ = fs::remove_file(entry.path());
        }
    }

    /// Removes all that a job has put there, and the folder itself if that leaves it empty.
    pub fn remove(&self) {
        let _ = fs::remove_dir_all(self.chunks());
        for entry in fs::read_dir(&self.0).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            if [PLAN, SOURCE, LOCK].contains(&&*name) || name.starts_with(SUBTITLES) {
                let _ = fs::remove_file(entry.path());
            }
        }
        let _ = fs::remove_dir(&self.0);
    }
}

pub struct Job {
    pub folder: Folder,
    pub plan: Plan,
}

impl Job {
    pub fn open(path: &Path) -> Result<Self> {
        let folder = Folder(std::path::absolute(path)?);
        Ok(Self { plan: folder.read_plan()?, folder })
    }

    /// The MP4 file that is decoded and copied from.
    pub fn source(&self) -> PathBuf {
        match self.plan.rewrapped {
            Some(_) => self.folder.0.join(SOURCE),
            None => self.plan.input.path.clone(),
        }
    }

    pub fn read_source(&self) -> Result<(Reader, FileSource)> {
        read_movie(&self.source())
    }

    pub fn chunk_file(&self, index: usize, extension: &str) -> PathBuf {
        self.folder.chunks().join(format!("{index}.{extension}"))
    }

    /// Ends a chunk with its report and gives it its name, in one step.
    pub fn publish(&self, index: usize, draft: NamedTempFile, report: &Report) -> Result<()> {
        let text = serde_json::to_vec(report)?;
        let size = (text.len() as u32 + 12).to_be_bytes();
        let (file, path) = (draft.as_file(), self.chunk_file(index, "mp4"));
        let name = || format!("cannot write {}", path.display());
        let end = file.metadata().with_context(name)?.len();
        file.write_all_at(&[&size, &b"skip"[..], &text, &size].concat(), end).with_context(name)?;
        file.sync_all().with_context(name)?;
        draft.persist(&path).with_context(name)?;
        self.folder.remove_drafts(&index.to_string());
        Ok(())
    }

    /// `None` unless the chunk is whole and of this plan.
    pub fn report(&self, index: usize) -> Option<Report> {
        let (file, mut size) = (File::open(self.chunk_file(index, "mp4")).ok()?, [0; 4]);
        let end = file.metadata().ok()?.len().checked_sub(4)?;
        file.read_exact_at(&mut size, end).ok()?;
        let length = u64::from(u32::from_be_bytes(size))
            .checked_sub(12)
            .filter(|&it| it <= MAX_REPORT_SIZE)?;
        let mut text = vec![0; length as usize];
        file.read_exact_at(&mut text, end.checked_sub(length)?).ok()?;
        let report: Report = serde_json::from_slice(&text).ok()?;
        (report.plan == self.plan.id && report.index == index).then_some(report)
    }

    /// The chunks that are not finished, with sound first, since it may take the longest.
    pub fn unfinished(&self) -> Vec<usize> {
        let mut indices =
            Vec::from_iter((0..self.plan.chunks.len()).filter(|&it| self.report(it).is_none()));
        indices.sort_by_key(|&index| self.plan.chunks[index].kind == crate::plan::ChunkKind::Video);
        indices
    }

    /// A full disk must not hide the error itself, so this never fails.
    pub fn record_failure(&self, index: usize, message: &str) {
        let file = File::options().append(true).create(true).open(self.chunk_file(index, "errors"));
        let _: io::Result<()> =
            file.and_then(|mut it| it.write_all((message.replace('\n', " ") + "\n").as_bytes()));
    }

    pub fn failures(&self, index: usize) -> Vec<String> {
        let text = fs::read_to_string(self.chunk_file(index, "errors")).unwrap_or_default();
        text.lines().map(String::from).collect()
    }
}

pub fn read_movie(path: &Path) -> Result<(Reader, FileSource)> {
    let name = || path.display().to_string();
    let mut source = FileSource::open(path).with_context(name)?;
    Ok((Reader::open(&mut source).with_context(name)?, source))
}

/// The same for a file that has just been written, and may have no name yet.
pub fn read_written(file: &File) -> Result<(Reader, FileSource)> {
    let mut source = FileSource::new(file.try_clone()?, file.metadata()?.len());
    Ok((Reader::open(&mut source)?, source))
}
