//! `j124-farm plan`.

mod cut;
mod format;
mod rewrap;
mod text;
mod tracks;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
pub use format::{
    Audio, Chunk, ChunkKind, Input, Plan, Profile, Rewrapped, Rights, SubtitleFile, Text, VERSION,
    Video, digest,
};
use j124::codec::{Format, VideoCodec};
use j124::io::FileSource;
use j124::read::{OpenError, Reader};
use j124::{Error, Nanos};

use crate::arguments::JobOptions;
use crate::folder::{self, Folder, Job, read_movie};
use crate::{frames, report, work};

/// Plans a job in `folder`. The chunks of an earlier plan there stay if they would come out the same.
pub fn make(path: &Path, folder: Folder, options: &JobOptions) -> Result<Job> {
    ensure!(options.split_every > Nanos::ZERO, "--split-every must be above zero");
    let profile = match (options.profile, options.video.len()) {
        (Some(Profile::J124), 2..) => {
            bail!("several --video need --profile mp4: J.124 has one video track (clause 6.4)")
        }
        (profile, count) => profile.unwrap_or(if count > 1 { Profile::Mp4 } else { Profile::J124 }),
    };
    work::check_syntax(options)?;
    let (input, earlier) = (Input::of(path)?, folder.read_plan().ok());
    let rewrapped =
        match is_readable(&input.path, options).with_context(|| path.display().to_string())? {
            true => None,
            false => Some(
                rewrap::reuse_or_run(&input, &folder, earlier.as_ref())
                    .with_context(|| path.display().to_string())?,
            ),
        };
    rewrapped
        .iter()
        .flat_map(|it| &it.warnings)
        .try_for_each(|it| report::loss(it, options.strict))?;
    let source =
        if rewrapped.is_some() { folder.path().join(folder::SOURCE) } else { input.path.clone() };
    let mut plan = Plan {
        version: VERSION,
        id: String::new(),
        input,
        rewrapped,
        video: None,
        audio: Vec::new(),
        text: Vec::new(),
        subtitles: Vec::new(),
        subtitle_encoding: options.subtitle_encoding.clone(),
        profile,
        fragment_duration_ns: options.fragment_duration.0,
        rights: options.rights.as_ref().map(|rights| Rights::of(rights.copy_guard())),
        allow_damage: options.allow_damage,
        strict: options.strict,
        chunks: Vec::new(),
    };
    tracks::choose(&mut plan, &source, &folder, options)?;
    add_chunks(&mut plan, &source, options)?;

    let mut job = Job { folder, plan };
    work::try_out(&mut job)?;
    let Plan { input, video, audio, chunks, .. } = &job.plan;
    let encoding = options.subtitle_encoding.as_ref().filter(|_| options.burn_in);
    job.plan.id = digest(&serde_json::to_vec(&(input, video, audio, chunks, encoding))?);
    job.plan.input.check_unchanged()?;
    if let Some(earlier) = earlier.filter(|earlier| earlier.id != job.plan.id) {
        let cause = if earlier.input == job.plan.input { "options have" } else { "input has" };
        report::warning(format_args!(
            "the {cause} changed since the last plan, so every chunk is encoded anew"
        ));
        // A worker of that plan may still publish one, which then counts for nothing.
        std::fs::remove_dir_all(job.folder.chunks())
            .and_then(|()| std::fs::create_dir(job.folder.chunks()))?;
    }
    job.folder.write_plan(&job.plan)?;
    Ok(job)
}

/// Whether our own demuxer gives all that a decoder needs. Refuses what may not be copied.
fn is_readable(path: &Path, options: &JobOptions) -> Result<bool> {
    let mut reader = match Reader::open(&mut FileSource::open(path)?) {
        Ok(reader) => reader,
        Err(OpenError::Format(Error::NotIsoMedia | Error::NoMovie(_))) => return Ok(false),
        Err(error) => return Err(error.into()),
    };
    if reader.movie().rights.is_some_and(|rights| rights.prohibits_copy()) {
        ensure!(
            !options.enforce_rights,
            "it is copy-guarded and may not be transcoded; its owner can pass --enforce-rights=false"
        );
        return Ok(true);
    }
    let is_skipped = |warning: &j124::Warning| warning.to_string().contains("audio codec");
    let mut formats = reader.movie().tracks.iter().map(|track| track.descriptions[0].format());
    let has_unknown = formats
        .any(|it| matches!(it, Format::Video(it) if matches!(it.codec, VideoCodec::Other(_))));
    Ok(!has_unknown && !reader.take_warnings().iter().any(is_skipped))
}

fn add_chunks(plan: &mut Plan, source: &Path, options: &JobOptions) -> Result<()> {
    let frames_of = |track: usize| -> Result<Vec<frames::Frame>> {
        let (mut reader, mut file) = read_movie(source)?;
        reader.take_warnings();
        let frames = frames::within(&mut reader, &mut file, track, Nanos::ZERO..Nanos::MAX)?;
        for warning in reader.take_warnings() {
            report::loss(&warning, options.strict && warning.is_loss())?;
        }
        ensure!(
            !frames.is_empty(),
            "track {} has nothing to show",
            reader.movie().tracks[track].id
        );
        Ok(frames)
    };
    if let Some(video) = &plan.video {
        let is_timed = plan.is_timed();
        if !is_timed {
            report::warning(
                "the input does not say when each frame shows, so its video is one chunk",
            );
        }
        let length = if is_timed { options.split_every } else { Nanos::MAX / 4 };
        plan.chunks =
            cut::at_key_frames(video.track, &frames_of(video.track)?, length, options.run_up);
    }
    for audio in plan.audio.iter().filter(|audio| audio.pipeline.is_some()) {
        plan.chunks.push(cut::whole(ChunkKind::Audio, audio.track, &frames_of(audio.track)?));
    }
    Ok(())
}
