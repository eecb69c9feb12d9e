//! For each rule of the conformance check, a file that breaks it and no other.

use j124::check::{Rule, check_as};
use j124::inspect::{BoxNode, boxes};
use j124::text::{Cue, TextFormat};
use j124::write::Structure;
use j124::{Nanos, Profile, TrackKind};

use crate::support::*;

fn broken_rules(mut file: &[u8], profile: Profile) -> Vec<Rule> {
    let mut rules: Vec<_> =
        check_as(&mut file, profile).unwrap().into_iter().map(|finding| finding.rule).collect();
    rules.dedup();
    rules
}

/// Where the `index`th box of a type starts, at any depth.
fn find(file: &[u8], kind: &[u8; 4], index: usize) -> usize {
    fn flatten(nodes: Vec<BoxNode>) -> Vec<BoxNode> {
        nodes
            .into_iter()
            .flat_map(|node| [vec![node.clone()], flatten(node.children)].concat())
            .collect()
    }
    let nodes = flatten(boxes(&mut &*file).unwrap());
    nodes.iter().filter(|node| node.kind.0 == *kind).nth(index).unwrap().offset as usize
}

fn patched(file: &[u8], (kind, index): (&[u8; 4], usize), offset: usize, bytes: &[u8]) -> Vec<u8> {
    let (mut copy, start) = (file.to_vec(), find(file, kind, index) + offset);
    copy[start..start + bytes.len()].copy_from_slice(bytes);
    copy
}

fn whole<'a>(file: &'a [u8], kind: &[u8; 4]) -> &'a [u8] {
    let rest = &file[find(file, kind, 0)..];
    &rest[..u32::from_be_bytes(rest[..4].try_into().unwrap()) as usize]
}

fn modifier(kind: &[u8; 4], fields: &[u16]) -> Vec<u8> {
    let fields: Vec<u8> = fields.iter().flat_map(|field| field.to_be_bytes()).collect();
    [&(8 + fields.len() as u32).to_be_bytes(), kind, &fields[..]].concat()
}

/// A flat file with one cue, whose stored bytes are then replaced.
fn with_sample(text: &[u8], modifiers: &[Vec<u8>]) -> Vec<u8> {
    let stored = [&(text.len() as u16).to_be_bytes(), text, &modifiers.concat()].concat();
    let stand_in = [
        &b"\0\x01x"[..],
        &(stored.len() as u32 - 3).to_be_bytes(),
        b"test",
        &vec![7; stored.len() - 11],
    ]
    .concat();
    let mut recording = Recording::new(settings(Structure::Flat), &[h264((25, 1)), aac()]);
    recording.muxer.add_track(TrackKind::Text).unwrap();
    recording.muxer.set_text_format(TextFormat::default()).unwrap();
    recording.muxer.push_cue(Cue::new(Nanos::ZERO, Some(seconds(1)), stand_in.clone())).unwrap();
    recording.push(programme(3));
    let (mut file, _) = recording.finish();
    let start = file.windows(stored.len()).position(|bytes| bytes == stand_in).unwrap();
    file[start..start + stored.len()].copy_from_slice(&stored);
    file
}

/// A flat file whose chunks have been moved: `place` gives the rank of a track's chunk.
fn rearranged(place: fn(usize, usize) -> usize) -> Vec<u8> {
    let (mut file, _) = record(Structure::Flat, programme(8));
    let word =
        |file: &[u8], at: usize| u32::from_be_bytes(file[at..at + 4].try_into().unwrap()) as usize;
    let mut chunks = Vec::new();
    for track in 0..2 {
        let table = find(&file, b"stco", track);
        chunks.extend(
            (0..word(&file, table + 12)).map(|index| (place(track, index), table + 16 + 4 * index)),
        );
    }
    let (old, mut position) = (file.clone(), find(&file, b"mdat", 0) + 8);
    let starts: Vec<_> = chunks.iter().map(|&(_, entry)| word(&old, entry)).collect();
    chunks.sort();
    for (_, entry) in chunks {
        let start = word(&old, entry);
        let end = starts.iter().copied().filter(|&next| next > start).min().unwrap_or(old.len());
        file[entry..entry + 4].copy_from_slice(&(position as u32).to_be_bytes());
        file[position..position + end - start].copy_from_slice(&old[start..end]);
        position += end - start;
    }
    file
}

fn j123(body: &str) -> Vec<u8> {
    let flat =
        patched(&record(Structure::Flat, programme(3)).0, (b"ftyp", 0), 8, b"isom\0\0\0\0isom");
    with_formatted_text(&flat, &[0; 4], format!("<tsml><body>{body}</body></tsml>").as_bytes())
}

fn breaking(rule: Rule) -> Vec<u8> {
    const TEXT: &[u8] = b"twelve chars";
    let flat = &with_sample(TEXT, &[]);
    let streamed = &record(Structure::Streamed, programme(6)).0;
    let graphics = || crate::graphics::record_graphics(Structure::Flat, &[(0, 0, None)]);
    let modified = |modifiers: &[Vec<u8>]| with_sample(TEXT, modifiers);
    let karaoke =
        |events: &[u16]| modifier(b"krok", &[&[0, 0, events.len() as u16 / 4], events].concat());
    let font = u16::from_be_bytes(flat[find(flat, b"tx3g", 0) + 38..][..2].try_into().unwrap());
    let style = |start, end| [start, end, font, 12, 0xffff, 0xffff];
    match rule {
        Rule::WellFormed => [flat, &b"\0\0\x01\0free"[..]].concat(),
        Rule::OneMovie => [flat, whole(flat, b"moov")].concat(),
        Rule::OneFileType => patched(flat, (b"ftyp", 0), 4, b"free"),
        Rule::OneCopyGuard => patched(flat, (b"uuid", 0), 4, b"free"),
        Rule::OneMediaData => [flat, &b"\0\0\0\x08mdat"[..]].concat(),
        Rule::BoxOrder => {
            patched(flat, (b"ftyp", 0), 0, &[whole(flat, b"uuid"), whole(flat, b"ftyp")].concat())
        }
        Rule::FragmentPair => [streamed, &b"\0\0\0\x08mdat"[..]].concat(),
        Rule::FragmentSequence => patched(streamed, (b"mfhd", 0), 12, &[9]),
        Rule::MediaInFragment => {
            let size = whole(flat, b"mdat").len() - 8;
            patched(
                &patched(flat, (b"mdat", 0), size, b"\0\0\0\x08free"),
                (b"mdat", 0),
                0,
                &(size as u32).to_be_bytes(),
            )
        }
        Rule::TrackCount => patched(flat, (b"hdlr", 1), 16, b"vide"),
        Rule::VideoOrAudio => {
            patched(&patched(flat, (b"trak", 0), 4, b"free"), (b"trak", 0), 4, b"free")
        }
        Rule::OneSampleEntry => patched(flat, (b"stsd", 0), 15, &[2]),
        Rule::ChunkOrder => rearranged(|track, index| 2 * index + 1 - track),
        Rule::ChunkTimeOrder => {
            rearranged(|track, index| if (track, index) == (1, 2) { 16 } else { 4 * index + track })
        }
        Rule::InterleaveLength => rearranged(|track, index| 100 * track + index),
        Rule::SelfContained => patched(flat, (b"vmhd", 0), 0, b"\0\0\0\x38dinf\0\0\0\x30dref\0\0\0\0\0\0\0\x01\0\0\0\x20url \0\0\0\0somewhere/other.mp4\0"),
        Rule::IndexFromOne => patched(flat, (b"stss", 0), 19, &[0]),
        Rule::Brand => {
            patched(flat, (b"ftyp", 0), 8, &b"isom".repeat(whole(flat, b"ftyp").len() / 4 - 2))
        }
        Rule::CopyGuardSyntax => patched(flat, (b"uuid", 0), 24, &[1]),
        Rule::LimitImpliesGuard => patched(flat, (b"uuid", 0), 27, &[4]),
        Rule::TextEncoding => with_sample(b"caf\xe9 au lait", &[]),
        Rule::ReversedUtf16 => with_sample(b"\xff\xfeh\0e\0l\0l\0o\0", &[]),
        Rule::RangeOrder => modified(&[modifier(b"hlit", &[5, 2])]),
        Rule::TextMatrix => patched(
            flat,
            (b"tkhd", 2),
            if flat[find(flat, b"tkhd", 2) + 8] == 0 { 49 } else { 61 },
            &[2],
        ),
        Rule::TextHandler => patched(flat, (b"hdlr", 2), 16, b"sbtl"),
        Rule::TextMediaHeader => patched(flat, (b"nmhd", 0), 4, b"sthd"),
        Rule::TextEntry => patched(flat, (b"tx3g", 0), 4, b"text"),
        Rule::DefaultStyleRange => patched(flat, (b"tx3g", 0), 37, &[5]),
        Rule::Justification => patched(flat, (b"tx3g", 0), 20, &[2]),
        Rule::FontTable => patched(flat, (b"tx3g", 0), 38, &[9]),
        Rule::TextSampleSyntax => modified(&[b"\0\0\0\x20hlit".to_vec()]),
        Rule::TextLength => with_sample(&[b'a'; 2049], &[]),
        Rule::StyleOrder => {
            modified(&[modifier(b"styl", &[&[2][..], &style(0, 5), &style(3, 8)].concat())])
        }
        Rule::OneKaraoke => modified(&[karaoke(&[]), karaoke(&[])]),
        Rule::KaraokeOrder => modified(&[karaoke(&[0, 1, 4, 8, 0, 2, 0, 4])]),
        Rule::KaraokeTime => modified(&[karaoke(&[0x7000, 0, 0, 4])]),
        Rule::OneGlobalModifier => {
            modified(&[modifier(b"dlay", &[0, 1]), modifier(b"dlay", &[0, 1])])
        }
        Rule::ModifierOverlap => {
            modified(&[modifier(b"blnk", &[0, 5]), modifier(b"blnk", &[4, 8])])
        }
        Rule::KaraokeCombination => modified(&[karaoke(&[0, 1, 0, 4]), modifier(b"hlit", &[2, 6])]),
        Rule::GraphicsEntry => {
            let unused = (b"tigr", 2);
            [16, 36, 56].iter().fold(graphics(), |file, start| patched(&file, unused, start + 4, b"free"))
        }
        Rule::GraphicsFlags => patched(&graphics(), (b"png ", 0), 16, &[0, 2, 0, 0]),
        Rule::GraphicsSample => patched(&graphics(), (b"gif ", 0), 4, b"free"),
        Rule::TsmlSyntax => j123("<telop><br>text</telop>"),
        Rule::OneTsml => with_formatted_text(&j123(""), &[], b"<tsml/>"),
        Rule::TsmlValue => j123("<telop begin='soon'/>"),
        Rule::TsmlNesting => j123("<telop><font><a><rev><u>text</u></rev></a></font></telop>"),
        Rule::NoFragments => patched(streamed, (b"ftyp", 0), 8, b"isom\0\0\0\0isom"),
        _ => panic!("no file breaks {rule:?}"),
    }
}

#[test]
fn each_rule_has_a_file_that_breaks_only_it() {
    let profile =
        |rule: Rule| rule.clause_in(Profile::J124).map_or(Profile::J123, |_| Profile::J124);
    let findings =
        Rule::ALL.iter().map(|&rule| (rule, broken_rules(&breaking(rule), profile(rule))));
    assert_eq!(findings.filter(|(rule, broken)| *broken != [*rule]).collect::<Vec<_>>(), []);
}

#[test]
fn the_files_conform_before_they_are_broken() {
    assert_eq!(broken_rules(&with_sample(b"twelve chars", &[]), Profile::J124), []);
    assert_eq!(broken_rules(&rearranged(|track, index| 2 * index + track), Profile::J124), []);
    assert_eq!(
        broken_rules(&j123("<telop><font><a><u>text</u></a></font></telop>"), Profile::J123),
        []
    );
    for structure in STRUCTURES {
        assert_eq!(broken_rules(&record(structure, programme(9)).0, Profile::J124), []);
    }
}
