//! The boxes of a file as a tree, for people to look at.

use crate::FourCC;
use crate::boxes::Fields;
use crate::limits::MAX_BOX_DEPTH;
use crate::read::Source;
use crate::read::top_level::{Found, box_at};

/// A box and the boxes in it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct BoxNode {
    /// Its type.
    pub kind: FourCC,
    /// Where it starts in the file.
    pub offset: u64,
    /// Its size with its header, as far as the file goes.
    pub size: u64,
    /// Empty unless it is a container that is known.
    pub children: Vec<BoxNode>,
}

/// Every top-level box, up to the end of the file or to any damage.
pub fn boxes<S: Source>(source: &mut S) -> Result<Vec<BoxNode>, S::Error> {
    let (mut nodes, mut offset) = (Vec::new(), 0);
    let length = source.length().unwrap_or(u64::MAX);
    while let Found::Box(found) = box_at(source, offset)? {
        let children = match fields_before_children(found.kind) {
            Some(_) => found.parse(source, |fields| Ok(children(fields, 0)))?.unwrap_or_default(),
            None => Vec::new(),
        };
        nodes.push(BoxNode {
            kind: found.kind,
            offset,
            size: found.end.min(length).saturating_sub(offset),
            children,
        });
        offset = found.end;
    }
    Ok(nodes)
}

/// `None` for a box that holds no boxes.
fn fields_before_children(kind: FourCC) -> Option<usize> {
    Some(match &kind.0 {
        b"moov" | b"trak" | b"edts" | b"mdia" | b"minf" | b"dinf" | b"stbl" | b"mvex" | b"moof"
        | b"traf" | b"mfra" | b"udta" | b"tref" | b"ilst" => 0,
        b"meta" => 4,
        b"stsd" | b"dref" | b"tigr" => 8,
        b"mp4a" | b"samr" | b"sawb" | b"Opus" | b"ac-3" | b"ec-3" | b"fLaC" => 28,
        b"tx3g" => 38,
        b"avc1" | b"avc3" | b"hvc1" | b"hev1" | b"mp4v" | b"s263" | b"vp09" | b"av01" => 78,
        b"dva1" | b"dvav" | b"dvh1" | b"dvhe" | b"vp08" => 78,
        _ => return None,
    })
}

fn children(mut parent: Fields<'_>, depth: usize) -> Vec<BoxNode> {
    if depth == MAX_BOX_DEPTH
        || fields_before_children(parent.kind).is_none_or(|count| parent.skip(count).is_err())
    {
        return Vec::new();
    }
    let node = |child: Fields<'_>| BoxNode {
        kind: child.kind,
        offset: child.offset,
        size: child.whole.len() as u64,
        children: children(child, depth + 1),
    };
    parent.children().flatten().map(node).collect()
}
