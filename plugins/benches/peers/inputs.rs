//! The files that are measured. FFmpeg makes them once, by repeating one encoded minute.

use std::path::Path;

use crate::Result;
use crate::measure::run;

pub struct Input {
    pub name: &'static str,
    pub file: &'static str,
    minutes: u32,
    video: &'static str,
    audio_rate: &'static str,
}

pub const SMALL: Input = Input {
    name: "2 h of small samples",
    file: "small.mp4",
    minutes: 120,
    video: "testsrc2=size=176x144:rate=30 -b:v 100k",
    audio_rate: "32k",
};

pub const LONG: Input =
    Input { name: "20 h of small samples", file: "long.mp4", minutes: 1200, ..SMALL };

pub const LARGE: Input = Input {
    name: "20 min of 720p",
    file: "large.mp4",
    minutes: 20,
    video: "testsrc2=size=1280x720:rate=30 -b:v 3M",
    audio_rate: "128k",
};

impl Input {
    /// A faststart MP4 of H.264 with B-frames, a key frame every 2 s, and AAC at 48 kHz.
    pub fn prepare(&self) -> Result<()> {
        if Path::new(self.file).exists() {
            return Ok(());
        }
        let Self { file, minutes, video, audio_rate, .. } = self;
        let (repeats, seconds) = (minutes - 1, minutes * 60);
        eprintln!("Making {file}");
        let ffmpeg = |arguments: String| run(&format!("ffmpeg -v error -y {arguments}"));
        ffmpeg(format!(
            "-f lavfi -i {video} -t 60 -c:v libx264 -preset veryfast -g 60 -sc_threshold 0 minute.mp4"
        ))?;
        ffmpeg(format!(
            "-f lavfi -i anoisesrc=r=48000:seed=1 -t 60 -ac 2 -c:a aac -b:a {audio_rate} minute.aac"
        ))?;
        let minute = std::fs::read("minute.aac")?;
        std::fs::write("whole.aac", minute.repeat(*minutes as usize))?;
        ffmpeg(format!(
            "-stream_loop {repeats} -i minute.mp4 -i whole.aac -t {seconds} -c copy -movflags faststart partial.mp4"
        ))?;
        std::fs::remove_file("whole.aac")?;
        Ok(std::fs::rename("partial.mp4", file)?)
    }
}
