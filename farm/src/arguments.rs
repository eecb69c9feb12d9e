//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum};
use j124::Nanos;
use j124::caption::Channel;
use j124::fragment::Choice;
use j124::subtitle::TimecodeLabel;

use crate::plan::Profile;
use crate::rights::Rights;

/// Transcode one film on many cores or machines, exact to the frame
#[derive(Parser)]
#[command(
    name = "j124-farm",
    version,
    after_help = "Examples:
  j124-farm run broadcast.ts film.mp4 --subtitles film.en.srt --limit-count 3
  j124-farm run broadcast.ts film.mp4 --engine slurm"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Plan, work and join. After any failure the same command resumes
    #[command(after_help = "A PIPELINE goes from raw to encoded, in the syntax of gst-launch-1.0.

Example:
  j124-farm run film.mov ladder.mp4 --video 'x264enc bitrate=3000' \\
      --video 'video/x-raw,height=360 ! x264enc bitrate=800'")]
    Run(RunSettings),
    /// Cut the input into chunks, try the pipelines, and write DIR/plan.json
    Plan {
        /// Any file that GStreamer decodes
        input: PathBuf,
        /// The folder that all machines share
        #[arg(long, value_name = "DIR")]
        work_dir: PathBuf,
        #[command(flatten)]
        options: JobOptions,
    },
    /// Encode one chunk, or all that are left
    Work(WorkSettings),
    /// Show how far a job has come
    Status {
        /// The folder of the job
        #[arg(value_name = "DIR")]
        work_dir: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Check the chunks, and make the result of them
    Join {
        /// The folder of the job
        #[arg(value_name = "DIR")]
        work_dir: PathBuf,
        /// The file to write
        output: PathBuf,
    },
    /// Write the manual pages, for a package
    #[command(hide = true)]
    Man {
        /// Where they go
        folder: PathBuf,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Engine {
    /// Processes on this machine
    Local,
    /// A job array. sbatch takes further options from its SBATCH_ variables
    Slurm,
}

#[derive(Args)]
pub struct RunSettings {
    /// Any file that GStreamer decodes
    pub input: PathBuf,
    /// The file to write
    pub output: PathBuf,
    /// What runs the chunks
    #[arg(long, value_enum, default_value_t = Engine::Local)]
    pub engine: Engine,
    /// How many chunks are encoded at once [default: the cores, or as many as Slurm allows]
    #[arg(long, value_name = "N")]
    pub workers: Option<NonZeroUsize>,
    /// The folder that all machines share [default: OUTPUT.farm, which is removed at the end]
    #[arg(long, value_name = "DIR")]
    pub work_dir: Option<PathBuf>,
    #[command(flatten)]
    pub options: JobOptions,
}

#[derive(Args)]
pub struct JobOptions {
    /// A video encoder. Several make a ladder, in one master [default: x264 at constant quality]
    #[arg(long, value_name = "PIPELINE")]
    pub video: Vec<String>,
    /// An audio encoder, or copy [default: AAC and Opus are copied, and the rest becomes AAC]
    #[arg(long, value_name = "PIPELINE")]
    pub audio: Option<String>,
    /// A subtitle file. A name such as film.fr.srt gives its language
    #[arg(long, value_name = "FILE")]
    pub subtitles: Vec<PathBuf>,
    /// That of subtitle files without a byte-order mark, such as windows-1251 [default: detected]
    #[arg(long, value_name = "NAME")]
    pub subtitle_encoding: Option<String>,
    /// What is added to the time of each cue of those files, such as 1.5s or -500ms
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = Nanos::parse_offset)]
    pub subtitle_offset: Option<Nanos>,
    /// Their timecode at which the film starts, or 0 [default: the film's, the file's, or 10:00:00:00 if the cues fit]
    #[arg(long, value_name = "TIMECODE")]
    pub programme_start: Option<TimecodeLabel>,
    /// Which closed captions become text: CC1 to CC4, or service1 to service63 [default: CC1 or service1]
    #[arg(long, value_name = "CHANNEL")]
    pub caption_channel: Option<Channel>,
    /// Draw the first subtitle file, or else the input's text, into the picture
    #[arg(long)]
    pub burn_in: bool,
    /// j124 has one track of each kind, and mp4 has all [default: j124, or mp4 for a ladder]
    #[arg(long, value_enum)]
    pub profile: Option<Profile>,
    /// The length of a chunk, rounded up to a key frame of the input
    #[arg(long, value_name = "TIME", default_value = "30s")]
    pub split_every: Nanos,
    /// Decode at least this long before each chunk. It is never less than one group of pictures
    #[arg(long, value_name = "TIME", default_value = "0")]
    pub run_up: Nanos,
    /// Length of a fragment of the result, rounded up to a key frame; 0 for none
    #[arg(long, value_name = "TIME", default_value = "2s")]
    pub fragment_duration: Nanos,
    /// Which video track is encoded: a number from 0, a language, or none
    #[arg(long, value_name = "TRACK", allow_negative_numbers = true)]
    pub video_track: Option<Choice>,
    /// Which audio track stays: a number from 0, a language, or none
    #[arg(long, value_name = "TRACK", allow_negative_numbers = true)]
    pub audio_track: Option<Choice>,
    /// Which of the input's text tracks stays: a number from 0, a language, or none
    #[arg(long, value_name = "TRACK", allow_negative_numbers = true)]
    pub text_track: Option<Choice>,
    /// Warn, and do not fail, where a damaged input decodes to fewer frames than it lists
    #[arg(long)]
    pub allow_damage: bool,
    /// Fail where a track, sample or cue would be dropped or a time repaired
    #[arg(long)]
    pub strict: bool,
    /// Refuse an input that may not be copied. Its owner sets this to false
    #[arg(long, value_name = "BOOL", default_value_t = true, action = ArgAction::Set)]
    pub enforce_rights: bool,
    #[command(flatten)]
    pub rights: Option<Rights>,
}

#[derive(Args)]
pub struct WorkSettings {
    /// The folder of the job
    #[arg(value_name = "DIR")]
    pub work_dir: PathBuf,
    /// The chunk, from 0 [default: SLURM_ARRAY_TASK_ID, or JOB_COMPLETION_INDEX, or all]
    #[arg(long, value_name = "N")]
    pub index: Option<usize>,
    /// Added to the index, for a scheduler whose arrays are shorter than the plan
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub index_offset: usize,
    /// End when the process that started this one does
    #[arg(long, hide = true)]
    pub with_parent: bool,
}
