//! Tracks of WebVTT, TTML and closed captions, and subtitles that the fragmenter adds.

use j124::fragment::{Choice, Fragmenter, Options, extract_subtitles, gather};
use j124::read::{Reader, Snap};
use j124::subtitle::Subtitles;
use j124::text::TextSample;
use j124::write::MemoryFile;
use j124::{Nanos, check};

use crate::broadcast::*;
use crate::broadcast_files::cues;

fn subtitles_of(mut file: &[u8]) -> Subtitles {
    extract_subtitles(&mut file, Choice::Unasked, &Default::default()).unwrap()
}

fn fragmented(mut input: &[u8], options: Options, added: Option<Subtitles>) -> Vec<u8> {
    let (mut fragmenter, mut file) =
        (Fragmenter::open(&mut input, options).unwrap(), MemoryFile::default());
    added.into_iter().for_each(|subtitles| fragmenter.add_subtitles(subtitles).unwrap());
    while let Some(step) = fragmenter.next_step(&mut input).unwrap() {
        let read = |pieces: Vec<_>| {
            let mut bytes = Vec::new();
            gather(&mut input, &pieces, &mut bytes).map(|()| vec![bytes])
        };
        file.apply(step.output.try_map(read).unwrap());
    }
    assert_eq!((fragmenter.take_warnings(), check::check(&mut file.bytes())), (vec![], Ok(vec![])));
    file.bytes().to_vec()
}

/// The cues of a file, which it must also have once it is J.124.
fn kept_cues(file: &[u8]) -> Vec<String> {
    let [direct, copied] = [file, &fragmented(file, Options::default(), None)].map(subtitles_of);
    assert_eq!((cues(&direct), direct.language.to_string()), (cues(&copied), "spa".into()));
    cues(&direct)
}

#[test]
fn webvtt_samples_keep_their_styles_and_places() {
    let header = mp4_box(b"vttC", b"WEBVTT\n\nSTYLE\n::cue(.loud) { color: red }");
    let long = ("line:0 align:left", "<c.loud>uno</c> &amp;");
    let samples = [
        (1000, wvtt(&[])),
        (3000, wvtt(&[long])),
        (1000, wvtt(&[long])),
        (1000, wvtt(&[("", "a"), ("", "b")])),
    ];
    let file = mp4_with_text(b"text", b"wvtt", &header, &samples);
    assert_eq!(kept_cues(&file), ["1000-5000 uno &", "5000-6000 a\nb"]);
    let sample = TextSample::parse(&subtitles_of(&file).cues[0].sample);
    assert_eq!(
        (sample.styles[0].style.colour.0, sample.text_box.unwrap().top),
        ([255, 0, 0, 255], 14)
    );
}

#[test]
fn quicktime_text_keeps_its_words_and_says_what_it_loses() {
    let encd = mp4_box(b"encd", &[0, 0, 1, 0]);
    let texts: [&[u8]; 4] = ["año\rdos".as_bytes(), b"", b"caf\x8e <i>", b"\xfe\xff\0a\x30\x42"];
    let sample = |text: &[u8]| (1000, [&(text.len() as u16).to_be_bytes(), text, &encd].concat());
    let samples = [&texts.map(sample)[..], &[(1000, vec![0, 9, b'a'])]].concat();
    let subtitles = subtitles_of(&mp4_with_text(b"text", b"text", &[0; 44], &samples));
    assert_eq!(cues(&subtitles), ["0-1000 año\ndos", "2000-3000 café <i>", "3000-4000 aあ"]);
    let told = String::from_iter(subtitles.warnings.iter().map(ToString::to_string));
    for loss in ["places of QuickTime text", "macintosh", "ends before its text"] {
        assert!(told.contains(loss), "{told}");
    }
}

fn paragraphs(times: &[(u32, u32)]) -> Vec<u8> {
    let paragraph =
        |(begin, end): &(u32, u32)| format!("<p begin='{begin}s' end='{end}s'>at {begin}</p>");
    ttml("", "", &format!("<div>{}</div>", String::from_iter(times.iter().map(paragraph)))).into()
}

#[test]
fn ttml_documents_are_cut_to_their_samples() {
    let samples = [
        (4000, paragraphs(&[(1, 2), (3, 6)])),
        (4000, paragraphs(&[(3, 6)])),
        (4000, paragraphs(&[(1, 3)])),
    ];
    let file = mp4_with_text(b"subt", b"stpp", b"ns\0\0\0", &samples);
    assert_eq!(kept_cues(&file), ["1000-2000 at 1", "3000-6000 at 3", "9000-11000 at 1"]);
}

#[test]
fn one_document_for_a_whole_film_is_handed_out_in_step_with_it() {
    let times = Vec::from_iter((0..600).map(|second| (second, second + 1)));
    let file = mp4_with_text(b"subt", b"stpp", b"ns\0\0\0", &[(600_000, paragraphs(&times))]);
    let (mut source, mut texts) = (&file[..], Vec::new());
    let mut reader = Reader::open(&mut source).unwrap();
    reader.seek(&mut source, Nanos::from_millis(10_500), Snap::Exact).unwrap();
    while let Some(runs) = reader.next_runs(&mut source).unwrap() {
        assert!(runs[1].samples.len() <= 2);
        texts.extend(
            runs[1]
                .samples
                .iter()
                .map(|it| TextSample::parse(reader.made_sample(it.payload).unwrap()).text),
        );
    }
    assert_eq!(texts, Vec::from_iter((10..600).map(|second| format!("at {second}"))));
}

#[test]
fn closed_caption_samples_of_any_length_become_cues() {
    let cdat = |script: &str| mp4_box(b"cdat", line21(script, 1).as_flattened());
    let samples =
        [(25_000, cdat("{RCL}{15,0}Hola{EOC}")), (1000, cdat("{EDM}")), (2000, cdat("{RU2}fin"))];
    let file = mp4_with_text(b"clcp", b"c608", &[], &samples);
    assert_eq!(kept_cues(&file), ["200-25000 Hola", "26067-28000 fin"]);

    let packet = dtvcc(0, 1, &[&window(0, true, (0, 0), 1)[..], b"Hola"].concat());
    let samples =
        [vec![], packet, dtvcc(1, 1, &[0x8c, 1])].map(|it| (1000, mp4_box(b"ccdp", &cdp(0, &it))));
    assert_eq!(kept_cues(&mp4_with_text(b"clcp", b"c708", &[], &samples)), ["1000-2000 Hola"]);
}

#[test]
fn added_subtitles_are_cut_with_the_film_and_come_out_whole() {
    let film = mp4_with_text(b"text", b"wvtt", &[], &[(60_000, wvtt(&[]))]);
    let script = ass(&[
        ["0:00:01.00", "0:00:02.00", "Default", "before"],
        ["0:00:19.00", "0:00:21.00", "Default", "across"],
        ["0:00:23.00", "0:00:29.00", "Default", r"{\k250}la {\k300}lu"],
        ["0:00:33.00", "0:00:34.00", "Default", "after"],
    ]);
    let mut options = Options::default();
    (options.begin, options.end) = (Nanos::from_seconds(20), Some(Nanos::from_seconds(30)));
    options.tracks.text = Choice::None;
    let clip = subtitles_of(&fragmented(
        &film,
        options,
        j124::subtitle::parse(script.as_bytes(), None).ok(),
    ));
    assert_eq!(cues(&clip), ["0-1000 across", "3000-9000 la lu"]);
    let events = TextSample::parse(&clip.cues[1].sample).karaoke.unwrap().events;
    assert_eq!(
        Vec::from_iter(events.iter().map(|it| (it.end_time, it.range.end))),
        [(2500, 3), (5500, 5)]
    );
}
