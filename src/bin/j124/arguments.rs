//! The command line.

use std::net::SocketAddr;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, value_parser};
use j124::fragment::Choice;
use j124::hls::WindowSettings;
use j124::{Nanos, OutputProfile, Profile};

use crate::rights::Rights;
use crate::subtitles::{AddedSubtitles, SubtitlesJob};

/// ITU-T J.124, MP4 for webcasting over plain HTTP
#[derive(Parser)]
#[command(
    name = "j124",
    version,
    after_help = "Examples:
  j124 inspect talk.mp4
  j124 fragment camera.mp4 talk.mp4 && j124 check talk.mp4
  j124 serve --root ~/Videos"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Show the tracks, rights, fragments, cues and boxes of a file
    #[command(after_help = "Examples:
  j124 inspect talk.mp4 | less
  j124 inspect --json talk.mp4 | jq .rights")]
    Inspect {
        /// An MP4, 3GP, J.123 or J.124 file
        file: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
        /// The ledger of downloads and plays [default: j124/rights.sqlite in the XDG state folder]
        #[arg(long, value_name = "FILE")]
        rights_ledger: Option<PathBuf>,
    },
    /// Check files against J.124 or J.123
    #[command(
        after_help = "The status is 0 if all conform, 1 if one does not, and 2 if one cannot be read.

Example:
  j124 check archive/*.mp4"
    )]
    Check {
        /// The files to check
        #[arg(required = true)]
        files: Vec<PathBuf>,
        /// Print JSON, one line for each file
        #[arg(long)]
        json: bool,
        /// What to check against [default: what each file claims to be]
        #[arg(long, value_parser = PossibleValuesParser::new(["j124", "j123"]).map(profile))]
        profile: Option<Profile>,
    },
    /// Make J.124 or a master of any MP4 or 3GP file: fragment, flatten, cut or recover it
    #[command(after_help = "A time is written as 30, 1.5s, 500ms, 2m, 1h or 01:02:03.5.

Examples:
  j124 fragment camera.mp4 talk.mp4
  j124 fragment talk.mp4 clip.mp4 --begin 30s --end 2m --limit-count 3
  j124 fragment film.mov master.mp4 --profile mp4
  j124 fragment film.mp4 subtitled.mp4 --subtitles film.fr.stl
  j124 fragment master.mp4 french.mp4 --audio-track fr
  j124 fragment crashed.mp4 recovered.mp4 --fragment-duration 0")]
    Fragment(FragmentJob),
    /// Take the subtitles or captions out of a film, or convert a subtitle file
    #[command(
        after_help = "It reads SRT, WebVTT, TTXT, TSML, TTML, ASS, SSA, EBU-STL, SCC and MCC, known by content.

Examples:
  j124 subtitles film.mp4 film.srt
  j124 subtitles news.stl news.vtt
  j124 subtitles show.scc show.srt --programme-start 01:00:00:00"
    )]
    Subtitles(SubtitlesJob),
    /// Join files with like tracks into one, without decoding
    #[command(after_help = "Example:
  j124 join part*.mp4 whole.mp4")]
    Join(JoinJob),
    /// Write a file as HLS, for any web server or object storage
    #[command(after_help = "Example:
  j124 package master.mp4 site/film")]
    Package(PackageJob),
    /// Serve files and live sources as J.124 (Appendices I to III) and HLS
    #[command(after_help = "Examples:
  j124 serve --root ~/Videos
  j124 serve --root . --ingest-token secret
  j124 serve --root . --listen 127.0.0.1:8125 --origin http://127.0.0.1:8124")]
    Serve(ServerSettings),
    /// Describe timed text or graphics for RTP, or answer an offer (RFC 4396)
    #[command(after_help = "Examples:
  j124 sdp talk.mp4 >talk.sdp
  j124 sdp captions.srt logo.png --address 239.1.2.3:5004
  j124 sdp --answer offer.sdp")]
    Sdp(SdpJob),
    /// Print the completion script for a shell
    #[command(after_help = "Example:
  source <(j124 completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write the manual pages, for a package
    #[command(hide = true)]
    Man {
        /// Where they go
        folder: PathBuf,
    },
}

fn profile(name: String) -> Profile {
    if name == "j123" { Profile::J123 } else { Profile::J124 }
}

fn output_profile(name: String) -> OutputProfile {
    if name == "mp4" { OutputProfile::Mp4 } else { OutputProfile::J124 }
}

#[derive(Args)]
pub struct FragmentJob {
    /// The file to read, or - for standard input
    pub input: PathBuf,
    /// The file to write, or - for standard output
    pub output: PathBuf,
    /// Length of a fragment, rounded up to a key frame; 0 for a file without fragments
    #[arg(long, value_name = "TIME", default_value = "2s")]
    pub fragment_duration: Nanos,
    /// Length of a chunk of one track, under 5 s
    #[arg(long, value_name = "TIME", default_value = "1s")]
    pub interleave_time: Nanos,
    /// Start at the last key frame at or before this time
    #[arg(long, value_name = "TIME", default_value = "0")]
    pub begin: Nanos,
    /// Stop at the first key frame at or after this time
    #[arg(long, value_name = "TIME")]
    pub end: Option<Nanos>,
    /// j124 keeps one video, one audio and one text track; mp4 is ordinary MP4, and keeps all
    #[arg(long, default_value = "j124", value_parser = PossibleValuesParser::new(["j124", "mp4"]).map(output_profile))]
    pub profile: OutputProfile,
    /// With --profile mp4, also cut between key frames, into fragments of this length
    #[arg(long, value_name = "TIME", default_value = "0")]
    pub chunk_duration: Nanos,
    /// Which video track stays: a number from 0, a language, or none [default: the file's default]
    #[arg(long, visible_alias = "video", value_name = "TRACK", allow_negative_numbers = true)]
    pub video_track: Option<Choice>,
    /// Which audio track stays: a number from 0, a language, or none [default: the file's default]
    #[arg(long, visible_alias = "audio", value_name = "TRACK", allow_negative_numbers = true)]
    pub audio_track: Option<Choice>,
    /// Which text track stays: a number from 0, a language, or none [default: the file's default]
    #[arg(long, visible_alias = "text", value_name = "TRACK", allow_negative_numbers = true)]
    pub text_track: Option<Choice>,
    /// Fail, and leave no output, where a track, sample or cue would be dropped or a time repaired
    #[arg(long)]
    pub strict: bool,
    #[command(flatten)]
    pub rights: Option<Rights>,
    #[command(flatten)]
    pub subtitles: AddedSubtitles,
}

#[derive(Args)]
pub struct JoinJob {
    /// The files to join, in order
    #[arg(required = true, value_name = "PART")]
    pub parts: Vec<PathBuf>,
    /// The file to write, or - for standard output
    pub output: PathBuf,
    /// What to write [default: j124, or mp4 where that would leave out a track]
    #[arg(long, value_parser = PossibleValuesParser::new(["j124", "mp4"]).map(output_profile))]
    pub profile: Option<OutputProfile>,
    /// Length of a fragment, rounded up to a key frame; 0 for a file without fragments
    #[arg(long, value_name = "TIME", default_value = "2s")]
    pub fragment_duration: Nanos,
    /// Fail, and leave no output, where a track, sample or cue would be dropped or a time repaired
    #[arg(long)]
    pub strict: bool,
    #[command(flatten)]
    pub rights: Option<Rights>,
}

#[derive(Args)]
pub struct ServerSettings {
    /// The folder whose files are served
    #[arg(long, value_name = "DIR")]
    pub root: PathBuf,
    /// The address to listen on
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8124")]
    pub listen: SocketAddr,
    /// Accept live sources that give this token; an empty one means none
    #[arg(long, value_name = "TOKEN", env = "J124_INGEST_TOKEN", hide_env_values = true)]
    pub ingest_token: Option<String>,
    /// Be an edge: pull each live source once from this server
    #[arg(long, value_name = "URL")]
    pub origin: Option<hyper::Uri>,
    /// Connections beyond this many are answered with 503
    #[arg(long, value_name = "N", default_value_t = 8192, value_parser = value_parser!(u32).range(1..))]
    pub max_connections: u32,
    /// How long a connection may neither send nor read
    #[arg(long, value_name = "TIME", default_value = "30s")]
    pub idle_timeout: Nanos,
    /// How long viewers wait for a live source to come back
    #[arg(long, value_name = "TIME", default_value = "10s")]
    pub reconnect_time: Nanos,
    /// Let the pages of this origin, or without one of any, read the media
    #[arg(long, value_name = "ORIGIN", num_args = 0..=1, default_missing_value = "*")]
    pub cors: Option<hyper::header::HeaderValue>,
    /// How far a player of live HLS can rewind; 0 for no live HLS
    #[arg(long, value_name = "TIME", default_value = "60s")]
    pub hls_window: Nanos,
    /// The most memory for the HLS of one live source; a high bit rate then shortens the window
    #[arg(long, value_name = "MIB", default_value_t = 128, value_parser = value_parser!(u32).range(1..))]
    pub hls_memory: u32,
    /// Length of a live segment, rounded up to a key frame
    #[arg(long, value_name = "TIME", default_value = "2s")]
    pub hls_segment_duration: Nanos,
}

impl ServerSettings {
    pub fn window(&self) -> Option<WindowSettings> {
        let mut window = WindowSettings::default();
        (window.length, window.segment_duration) = (self.hls_window, self.hls_segment_duration);
        window.max_size = u64::from(self.hls_memory) << 20;
        (window.length > Nanos::ZERO).then_some(window)
    }

    /// Requests that wait must leave connections for those that can be answered.
    pub fn max_held(&self) -> usize {
        (self.max_connections as usize * 3).div_ceil(4)
    }
}

#[derive(Args)]
pub struct PackageJob {
    /// The file to read
    pub input: PathBuf,
    /// The folder that gets master.m3u8 and all that it names
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
}

#[derive(Args)]
pub struct SdpJob {
    /// What is sent: a film with a text or graphics track, a subtitle file or an image. Each is a stream
    #[arg(required_unless_present = "answer")]
    pub files: Vec<PathBuf>,
    /// Answer the offer in this file, or - for standard input. Only the first of FILES is offered back
    #[arg(long, value_name = "OFFER")]
    pub answer: Option<PathBuf>,
    /// Where the first stream is received; each further one takes the next even port
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:5004")]
    pub address: SocketAddr,
    /// The RTP payload type
    #[arg(long, value_name = "N", default_value_t = 96, value_parser = value_parser!(u8).range(96..128))]
    pub payload_type: u8,
    /// Leave the descriptions out, for a payloader with in-band-descriptions=true
    #[arg(long)]
    pub in_band_descriptions: bool,
    /// In an answer, the widest region that is accepted
    #[arg(long, value_name = "PIXELS", default_value_t = 8192)]
    pub max_width: u32,
    /// In an answer, the highest region that is accepted
    #[arg(long, value_name = "PIXELS", default_value_t = 8192)]
    pub max_height: u32,
}
