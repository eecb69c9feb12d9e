//! The rows for subtitle files.

use std::fs;

use crate::Result;
use crate::inputs::LARGE;
use crate::measure::{OUTPUT, Report};

const ASS_HEAD: &str = "[Script Info]\nScriptType: v4.00+\n\n[Events]\n\
    Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\n";
/// Loads "Two rows of a caption" and "as they come" into rows 14 and 15, and shows them.
const POP_ON: &str = "9420 9420 94ae 94ae 94d0 94d0 54f7 ef20 f2ef f773 20ef e620 6120 e361 70f4 e9ef \
    6e80 9470 9470 6173 20f4 68e5 7920 e3ef 6de5 942f 942f";

/// Writes a file with a cue of two lines every 2 s, and returns its name.
fn prepare(extension: &str, cues: u32) -> Result<String> {
    let cue = |number: u32| {
        let [start, end] = [2 * number, 2 * number + 1]
            .map(|it| format!("{:02}:{:02}:{:02}", it / 3600, it / 60 % 60, it % 60));
        match extension {
            "srt" => format!(
                "{}\n{start},000 --> {end},500\nCue {number} has <i>two</i>\nlines\n\n",
                number + 1
            ),
            "ass" => format!(
                "Dialogue: 0,{start}.00,{end}.50,Default,,0,0,0,,Cue {number} has {{\\i1}}two{{\\i0}}\\Nlines\n"
            ),
            "scc" => format!("{start}:00\t{POP_ON}\n\n{end}:15\t942c 942c\n\n"),
            _ => format!(
                "<p begin='{start}.0' end='{end}.5'>Cue {number} has <span tts:fontStyle='italic'>two</span><br/>lines</p>\n"
            ),
        }
    };
    let (head, tail) = match extension {
        "ass" => (ASS_HEAD, ""),
        "scc" => ("Scenarist_SCC V1.0\n\n", ""),
        "ttml" => (
            "<tt xmlns='http://www.w3.org/ns/ttml' xmlns:tts='http://www.w3.org/ns/ttml#styling'><body><div>\n",
            "</div></body></tt>",
        ),
        _ => ("", ""),
    };
    let file = format!("cues{cues}.{extension}");
    fs::write(&file, [head, &String::from_iter((0..cues).map(cue)), tail].concat())?;
    Ok(file)
}

pub fn run_all(report: &mut Report) -> Result<()> {
    let convert = |file: &str| format!("j124 subtitles {file} {OUTPUT} --format vtt");
    for extension in ["srt", "ass", "scc"] {
        let name = format!("Subtitles: 100,000 cues of {} to WebVTT", extension.to_uppercase());
        if report.wants(&name) {
            let file = prepare(extension, 100_000)?;
            let peer = format!("ffmpeg -v error -i {file} -f webvtt {OUTPUT}");
            report.compare(&name, &convert(&file), ("FFmpeg", &peer), 1.0)?;
        }
    }
    let name = "Subtitles: ten times the length, 100,000 cues of TTML";
    if report.wants(name) {
        let (long, short) = (prepare("ttml", 100_000)?, prepare("ttml", 10_000)?);
        report.compare(name, &convert(&long), ("10,000 cues", &convert(&short)), 11.0)?;
    }
    let name = format!("Subtitles: j124 fragment adds 600 cues to {}", LARGE.name);
    if report.wants(&name) {
        LARGE.prepare()?;
        let copy = format!("j124 fragment {} {OUTPUT}", LARGE.file);
        let ours = format!("{copy} --subtitles {}", prepare("ttml", 600)?);
        report.compare(&name, &ours, ("without them", &copy), 1.1)?;
    }
    Ok(())
}
