//! The words and times that we, FFmpeg and ttconv find in a file.

use super::{build_folder, scratch, succeed};

/// Seconds, and words without their markup.
#[derive(Debug, Clone, PartialEq)]
pub struct Words(pub f64, pub f64, pub String);

/// The cues of SRT or WebVTT.
pub fn words(text: &str) -> Vec<Words> {
    let cue = |block: &str| {
        let mut lines = block.lines().skip_while(|line| !line.contains(" --> "));
        let timing = Vec::from_iter(lines.next()?.split(' '));
        let [start, end] = [timing[0], timing[2]].map(|time| {
            time.replace(',', ".")
                .split(':')
                .fold(0.0, |sum, it| sum * 60.0 + it.parse::<f64>().unwrap())
        });
        let text = Vec::from_iter(lines).join(" ").replace("\\h", " ").replace('’', "'");
        let mut parts = text.split(['<', '{']);
        let mut plain = parts.next()?.to_owned();
        plain.extend(parts.map(|part| part.split_once(['>', '}']).map_or(part, |it| it.1)));
        Some(Words(start, end, Vec::from_iter(plain.split_whitespace()).join(" ")))
    };
    text.replace('\r', "").split("\n\n").filter_map(cue).collect()
}

pub fn ours(file: &str, flags: &str) -> Vec<Words> {
    words(&succeed(&format!("j124 subtitles {file} - {flags} 2>/dev/null")))
}

pub fn of_ffmpeg(input: &str) -> Vec<Words> {
    words(&succeed(&format!("ffmpeg -v error {input} -map s -f srt -")))
}

/// `scripts/test` installs it.
pub fn of_ttconv(file: &str) -> Vec<Words> {
    let package = build_folder().with_file_name("ttconv");
    let output = scratch(&format!("{}.srt", file.rsplit('/').next().unwrap()));
    succeed(&format!(
        "PYTHONPATH={} python3 -m ttconv.tt convert -i {file} -o {output}",
        package.display()
    ));
    words(&std::fs::read_to_string(output).unwrap())
}

/// The same words, at the same times within a frame.
#[track_caller]
pub fn assert_agree(ours: &[Words], theirs: &[Words]) {
    let agree = |(one, other): (&Words, &Words)| {
        (one.0 - other.0).abs() < 0.042 && (one.1 - other.1).abs() < 0.042 && one.2 == other.2
    };
    let is_same = ours.len() == theirs.len() && ours.iter().zip(theirs).all(agree);
    assert!(is_same && !ours.is_empty(), "{ours:?}\nis not\n{theirs:?}");
}

#[track_caller]
pub fn assert_words(ours: &[Words], wanted: &[(f64, f64, &str)]) {
    assert_agree(ours, &Vec::from_iter(wanted.iter().map(|it| Words(it.0, it.1, it.2.into()))));
}

/// A scratch file of this name.
pub fn saved(name: &str, content: impl AsRef<[u8]>) -> String {
    let file = scratch(name);
    std::fs::write(&file, content).unwrap();
    file
}
