//! Writers of captions and subtitles as broadcasters send them. The tests of the elements and the
//! seeds of the fuzzer use them too.

#![allow(dead_code, reason = "each of its users needs only some")]

pub const PADDING: [u8; 2] = [0x80, 0x80];

pub fn with_parity(byte: u8) -> u8 {
    byte | u8::from(byte.count_ones().is_multiple_of(2)) << 7
}

fn command(name: &str) -> [u8; 2] {
    const NAMES: [&str; 16] = [
        "RCL", "BS", "", "", "DER", "RU2", "RU3", "RU4", "FON", "RDC", "TR", "RTD", "EDM", "CR",
        "ENM", "EOC",
    ];
    const ROWS: [u16; 15] = [
        0x1140, 0x1160, 0x1240, 0x1260, 0x1540, 0x1560, 0x1640, 0x1660, 0x1740, 0x1760, 0x1040,
        0x1340, 0x1360, 0x1440, 0x1460,
    ];
    let code = match (NAMES.iter().position(|own| *own == name), name.split_once(',')) {
        (Some(index), _) => 0x1420 + index as u16,
        (_, Some((row, column))) => {
            ROWS[row.parse::<usize>().unwrap() - 1] + 0x10 + column.parse::<u16>().unwrap() / 2
        }
        _ => u16::from_str_radix(name, 16).unwrap(),
    };
    code.to_be_bytes()
}

/// The pairs of CEA-608 for a script. `{EOC}` is a command by its name, `{15,4}` an address, and
/// `{112a}` a command in hex; each is sent twice. `~` is a frame of padding.
pub fn line21(script: &str, channel: u8) -> Vec<[u8; 2]> {
    let (mut pairs, mut rest) = (Vec::new(), script);
    while !rest.is_empty() {
        let (text, after) = rest.split_at(rest.find(['{', '~']).unwrap_or(rest.len()));
        pairs.extend(text.as_bytes().chunks(2).map(|it| [it[0], *it.get(1).unwrap_or(&0)]));
        rest = after.get(1..).unwrap_or_default();
        if after.starts_with('~') {
            pairs.push([0, 0]);
        } else if let Some((name, after)) = rest.split_once('}') {
            let [first, second] = command(name);
            let field = u8::from(channel > 2 && first == 0x14 && second < 0x30);
            pairs.extend([[first | field | ((channel - 1) % 2 * 8), second]; 2]);
            rest = after;
        }
    }
    pairs.into_iter().map(|pair| pair.map(with_parity)).collect()
}

/// A script that pops `text` on at an address.
pub fn pop_on(address: &str, text: &str) -> String {
    format!("{{RCL}}{{ENM}}{{{address}}}{text}{{EOC}}")
}

/// An SCC file with these timecodes and scripts.
pub fn scc(lines: &[(&str, &str)]) -> String {
    let line = |(timecode, script): &(&str, &str)| {
        let words =
            line21(script, 1).into_iter().map(|it| format!("{:04x}", u16::from_be_bytes(it)));
        format!("{timecode}\t{}\n\n", Vec::from_iter(words).join(" "))
    };
    format!("Scenarist_SCC V1.0\n\n{}", String::from_iter(lines.iter().map(line)))
}

/// The `cc_data` of a packet of CEA-708 with one block.
pub fn dtvcc(sequence: u8, service: u8, block: &[u8]) -> Vec<u8> {
    let mut packet = vec![0, service.min(7) << 5 | block.len() as u8];
    packet.extend((service >= 7).then_some(service));
    packet.extend(block);
    packet.resize(packet.len().next_multiple_of(2), 0);
    packet[0] = sequence << 6 | (packet.len() / 2) as u8;
    let marks = [0xff].into_iter().chain(std::iter::repeat(0xfe));
    packet.chunks(2).zip(marks).flat_map(|(pair, mark)| [mark, pair[0], pair[1]]).collect()
}

/// Defines a window whose top left corner lies at percentages of the safe area.
pub fn window(number: u8, is_visible: bool, (down, across): (u8, u8), rows: u8) -> [u8; 7] {
    [0x98 + number, u8::from(is_visible) << 5, 0x80 | down, across, rows - 1, 19, 0x09]
}

/// A caption distribution packet at 29.97.
pub fn cdp(counter: u16, cc_data: &[u8]) -> Vec<u8> {
    let ([high, low], count) = (counter.to_be_bytes(), (cc_data.len() / 3) as u8);
    let head = [0x96, 0x69, 13 + 3 * count, 0x4f, 0x43, high, low, 0x72, 0xe0 | count];
    let mut cdp = [&head[..], cc_data, &[0x74, high, low]].concat();
    cdp.push(cdp.iter().fold(0_u8, |sum, byte| sum.wrapping_sub(*byte)));
    cdp
}

/// An MCC file with this rate, and these timecodes and `cc_data`.
pub fn mcc(rate: &str, lines: &[(&str, Vec<u8>)]) -> String {
    let line = |((timecode, cc_data), counter): (&(&str, Vec<u8>), u16)| {
        let cdp = cdp(counter, cc_data);
        let hex = String::from_iter(cdp[2..].iter().map(|byte| format!("{byte:02X}")));
        format!("{timecode}\tT{:02X}S{hex}Z\n", cdp.len())
    };
    let lines = String::from_iter(lines.iter().zip(0..).map(line));
    format!("File Format=MacCaption_MCC V1.0\n\n// A comment\nTime Code Rate={rate}\n\n{lines}")
}

/// A block of EBU-STL.
#[derive(Clone, Copy)]
pub struct Tti<'a> {
    pub number: u16,
    pub extension: u8,
    pub cumulative: u8,
    pub times: [[u8; 4]; 2],
    pub row: u8,
    pub justification: u8,
    pub is_comment: bool,
    pub text: &'a [u8],
}

impl<'a> Tti<'a> {
    /// A centred subtitle on row 20 that shows for one second.
    pub fn new(
        number: u16,
        start @ [hours, minutes, seconds, frames]: [u8; 4],
        text: &'a [u8],
    ) -> Self {
        let times = [start, [hours, minutes, seconds + 1, frames]];
        Self {
            number,
            extension: 0xff,
            cumulative: 0,
            times,
            row: 20,
            justification: 2,
            is_comment: false,
            text,
        }
    }
}

/// A teletext file at 25 frames a second in French, with this code table and start of programme.
pub fn stl(table: &str, start: &str, blocks: &[Tti<'_>]) -> Vec<u8> {
    let count = blocks.len();
    let head =
        format!("850STL25.011{table}0F{:222}{count:05}{count:05}00140231{start}{start}11", "");
    let mut file = format!("{head:1024}").into_bytes();
    for tti in blocks {
        let [low, high] = tti.number.to_le_bytes();
        file.extend([0, low, high, tti.extension, tti.cumulative]);
        file.extend(tti.times.as_flattened());
        file.extend([tti.row, tti.justification, tti.is_comment.into()]);
        file.extend(tti.text.iter().chain(&[0x8f; 112]).take(112));
    }
    file
}

/// A TTML document with these attributes of `tt`, this head and this body.
pub fn ttml(attributes: &str, head: &str, body: &str) -> String {
    format!(
        "<tt xmlns='http://www.w3.org/ns/ttml' xmlns:tts='http://www.w3.org/ns/ttml#styling'\n\
         xmlns:ttp='http://www.w3.org/ns/ttml#parameter' xml:lang='de' {attributes}>\n\
         <head>{head}</head>\n<body>{body}</body></tt>"
    )
}

/// An ASS script of 640x360 with the styles `Default` and `Top`. Each line is a start, an end, a
/// style and a text.
pub fn ass(lines: &[[&str; 4]]) -> String {
    let line = |[start, end, style, text]: &[&str; 4]| {
        format!("Dialogue: 0,{start},{end},{style},,0,0,0,,{text}\n")
    };
    format!(
        "[Script Info]\nScriptType: v4.00+\nPlayResX: 640\nPlayResY: 360\n\n[V4+ Styles]\n\
         Format: Name, Fontname, Fontsize, PrimaryColour, SecondaryColour, Bold, Alignment, MarginL, MarginR, MarginV\n\
         Style: Default,Serif,21,&H00FFFFFF,&H00FF0000,0,2,32,32,18\n\
         Style: Top,Arial,42,&H0000FFFF,&H000000FF,-1,8,32,32,36\n\n[Events]\n\
         Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\n{}",
        String::from_iter(lines.iter().map(line))
    )
}

pub fn mp4_box(kind: &[u8; 4], content: &[u8]) -> Vec<u8> {
    [&(content.len() as u32 + 8).to_be_bytes()[..], kind, content].concat()
}

/// A `wvtt` sample with these settings and texts.
pub fn wvtt(cues: &[(&str, &str)]) -> Vec<u8> {
    let cue = |(settings, text): &(&str, &str)| {
        let parts = [mp4_box(b"sttg", settings.as_bytes()), mp4_box(b"payl", text.as_bytes())];
        mp4_box(b"vttc", &parts.concat())
    };
    if cues.is_empty() { mp4_box(b"vtte", &[]) } else { cues.iter().flat_map(cue).collect() }
}

/// A flat MP4 file of AMR and one more track. `samples` have milliseconds and bytes.
pub fn mp4_with_text(
    handler: &[u8; 4],
    entry: &[u8; 4],
    boxes: &[u8],
    samples: &[(u32, Vec<u8>)],
) -> Vec<u8> {
    let length: u32 = samples.iter().map(|(duration, _)| duration).sum();
    let sound = vec![(20, [&[0x04][..], &[0; 12]].concat()); length as usize / 20];
    let media =
        [&sound[..], samples].map(|it| Vec::from_iter(it.iter().flat_map(|it| &it.1).copied()));
    let head = mp4_box(b"ftyp", b"isom\0\0\0\0isom");
    let start = head.len() as u32 + 8;
    let amr =
        [words(&[0, 0, 0x0001_0010, 0, 8000 << 16]), mp4_box(b"damr", b"j124\0\x81\xff\0\x01")];
    let tracks = [
        trak(1, b"soun", (b"samr", &amr.concat()), &sound, start),
        trak(2, handler, (entry, boxes), samples, start + media[0].len() as u32),
    ];
    let mvhd = mp4_box(b"mvhd", &[words(&[0, 0, 0, 1000, length]), vec![0; 80]].concat());
    let moov = mp4_box(b"moov", &[mvhd, tracks.concat()].concat());
    [head, mp4_box(b"mdat", &media.concat()), moov].concat()
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

fn trak(
    id: u32,
    handler: &[u8; 4],
    entry: (&[u8; 4], &[u8]),
    samples: &[(u32, Vec<u8>)],
    offset: u32,
) -> Vec<u8> {
    let (count, length) = (samples.len() as u32, samples.iter().map(|it| it.0).sum());
    let table =
        |kind: &[u8; 4], head: &[u32], rest: Vec<u8>| mp4_box(kind, &[words(head), rest].concat());
    let stbl = [
        table(b"stsd", &[0, 1], table(entry.0, &[0, 1], entry.1.to_vec())),
        table(b"stts", &[0, count], samples.iter().flat_map(|it| words(&[1, it.0])).collect()),
        table(b"stsc", &[0, 1, 1, count, 1], Vec::new()),
        table(
            b"stsz",
            &[0, 0, count],
            samples.iter().flat_map(|it| words(&[it.1.len() as u32])).collect(),
        ),
        table(b"stco", &[0, 1, offset], Vec::new()),
    ];
    let mdia = [
        // The language is Spanish.
        table(b"mdhd", &[0, 0, 0, 1000, length, 0x4e01_0000], Vec::new()),
        table(b"hdlr", &[0, 0], [&handler[..], &[0; 13]].concat()),
        mp4_box(b"minf", &mp4_box(b"stbl", &stbl.concat())),
    ];
    let matrix = words(&[1 << 16, 0, 0, 0, 1 << 16, 0, 0, 0, 1 << 30, 0, 0]);
    let tkhd = table(b"tkhd", &[3, 0, 0, id, 0, length, 0, 0, 0, 0], matrix);
    mp4_box(b"trak", &[tkhd, mp4_box(b"mdia", &mdia.concat())].concat())
}
