//! A file as a tree of boxes, to make what no tool at hand writes.

const CONTAINERS: [&str; 8] = ["moov", "trak", "mdia", "minf", "stbl", "edts", "moof", "traf"];
pub const STBL: &str = "moov/trak/mdia/minf/stbl";

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Node {
    pub kind: String,
    pub content: Vec<u8>,
    pub children: Vec<Node>,
}

pub fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

impl Node {
    pub fn new(kind: &str, mut content: &[u8]) -> Self {
        let mut node = Self { kind: kind.into(), ..Self::default() };
        if !kind.is_empty() && !CONTAINERS.contains(&kind) {
            return Self { content: content.to_vec(), ..node };
        }
        while let Some(&size) = content.first_chunk() {
            let whole = content.split_off(..u32::from_be_bytes(size) as usize).unwrap();
            node.children.push(Self::new(&String::from_utf8_lossy(&whole[4..8]), &whole[8..]));
        }
        node
    }

    pub fn read(file: &str) -> Self {
        Self::new("", &std::fs::read(file).unwrap())
    }

    pub fn of(children: Vec<Self>) -> Self {
        Self { children, ..Self::default() }
    }

    pub fn bytes(&self) -> Vec<u8> {
        let content =
            [self.content.clone(), self.children.iter().flat_map(Self::bytes).collect()].concat();
        match self.kind.as_str() {
            "" => content,
            kind => [words(&[content.len() as u32 + 8]), kind.into(), content].concat(),
        }
    }

    pub fn save(&self, name: &str) -> String {
        let file = super::scratch(name);
        std::fs::write(&file, self.bytes()).unwrap();
        file
    }

    /// Every box at a path such as `moov/trak`.
    pub fn all(&mut self, path: &str) -> Vec<&mut Self> {
        let (kind, rest) = path.split_once('/').unwrap_or((path, ""));
        let found = self.children.iter_mut().filter(|child| child.kind == kind);
        if rest.is_empty() { found.collect() } else { found.flat_map(|it| it.all(rest)).collect() }
    }

    pub fn first(&mut self, path: &str) -> &mut Self {
        self.all(path).into_iter().next().unwrap_or_else(|| panic!("no {path}"))
    }

    pub fn word(&self, index: usize) -> u32 {
        u32::from_be_bytes(self.content.as_chunks().0[index])
    }
}
