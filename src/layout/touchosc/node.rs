//! The XML inside a `.tosc` file: a tree of nodes with properties, values and OSC bindings.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;

/// `0xRRGGBB`.
pub type Colour = u32;

#[derive(Clone, Copy)]
pub struct Frame {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Both,
    Receive,
}

pub struct Node {
    kind: &'static str,
    properties: String,
    values: String,
    messages: String,
    /// Those that `messages` receive on.
    addresses: Vec<String>,
    children: Vec<Node>,
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

impl Node {
    pub fn new(kind: &'static str, name: &str, frame: Frame, colour: Colour) -> Self {
        // A label that took touches would keep them from the control beneath it.
        let takes_touches = !matches!(kind, "LABEL" | "GROUP" | "BOX");
        Self::plain(kind, name, frame, colour, takes_touches)
    }

    /// A fader that no finger can move.
    pub fn meter(name: &str, frame: Frame, colour: Colour) -> Self {
        Self::plain("FADER", name, frame, colour, false)
    }

    fn plain(
        kind: &'static str,
        name: &str,
        frame: Frame,
        colour: Colour,
        takes_touches: bool,
    ) -> Self {
        let Frame {
            x,
            y,
            width,
            height,
        } = frame;
        let node = Self {
            kind,
            properties: String::new(),
            values: String::new(),
            messages: String::new(),
            addresses: Vec::new(),
            children: Vec::new(),
        };
        node.text("name", name)
            .property(
                'r',
                "frame",
                format!("<x>{x}</x><y>{y}</y><w>{width}</w><h>{height}</h>"),
            )
            .colour("color", colour)
            .property('f', "cornerRadius", "3".to_owned())
            .flag("visible", true)
            .flag("background", kind != "LABEL")
            .flag("outline", false)
            .flag("interactive", takes_touches)
            .flag("grabFocus", takes_touches && kind != "PAGER")
            .value("touch", "false")
    }

    fn property(mut self, kind: char, key: &str, xml: String) -> Self {
        self.properties +=
            &format!("<property type='{kind}'><key>{key}</key><value>{xml}</value></property>");
        self
    }

    pub fn flag(self, key: &str, on: bool) -> Self {
        self.property('b', key, u8::from(on).to_string())
    }

    pub fn number(self, key: &str, number: usize) -> Self {
        self.property('i', key, number.to_string())
    }

    pub fn text(self, key: &str, text: &str) -> Self {
        self.property('s', key, escape(text))
    }

    pub fn colour(self, key: &str, colour: Colour) -> Self {
        let [_, r, g, b] = colour
            .to_be_bytes()
            .map(|channel| f32::from(channel) / 255.0);
        self.property(
            'c',
            key,
            format!("<r>{r:.3}</r><g>{g:.3}</g><b>{b:.3}</b><a>1</a>"),
        )
    }

    pub fn value(mut self, key: &str, initial: &str) -> Self {
        self.values += &format!(
            "<value><key>{key}</key><locked>0</locked>\
             <lockedDefaultCurrent>0</lockedDefaultCurrent>\
             <default>{}</default><defaultPull>0</defaultPull></value>",
            escape(initial)
        );
        self
    }

    /// Ties the value `key` to `address`. What is received is never sent back.
    pub fn bind(
        mut self,
        key: &str,
        conversion: &str,
        address: &str,
        direction: Direction,
    ) -> Self {
        let partial = |kind: &str, conversion: &str, value: &str| {
            format!(
                "<partial><type>{kind}</type><conversion>{conversion}</conversion>\
                 <value>{value}</value><scaleMin>0</scaleMin><scaleMax>1</scaleMax></partial>"
            )
        };
        self.messages += &format!(
            "<osc><enabled>1</enabled><send>{}</send><receive>1</receive><feedback>0</feedback>\
             <connections>11111</connections>\
             <triggers><trigger><var>{key}</var><condition>ANY</condition></trigger></triggers>\
             <path>{}</path><arguments>{}</arguments></osc>",
            u8::from(direction == Direction::Both),
            partial("CONSTANT", "STRING", &escape(address)),
            partial("VALUE", conversion, key),
        );
        self.addresses.push(address.to_owned());
        self
    }

    pub fn holding(mut self, children: impl IntoIterator<Item = Node>) -> Self {
        self.children.extend(children);
        self
    }

    /// Every address that this node, or one inside it, receives on.
    pub fn addresses(&self) -> Vec<String> {
        let inner = self.children.iter().flat_map(Self::addresses);
        self.addresses.iter().cloned().chain(inner).collect()
    }

    pub fn into_file(self) -> Vec<u8> {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
        let written = encoder.write_all(self.into_document().as_bytes());
        written
            .and_then(|()| encoder.finish())
            .expect("writing to memory cannot fail")
    }

    fn into_document(self) -> String {
        let mut xml = "<?xml version='1.0' encoding='UTF-8'?><lexml version='3'>".to_owned();
        self.write(&mut xml, &mut 0);
        xml + "</lexml>"
    }

    /// IDs are counted, not random, so that the same device always gives the same file.
    fn write(&self, xml: &mut String, count: &mut usize) {
        *count += 1;
        let Self {
            kind,
            properties,
            values,
            messages,
            children,
            ..
        } = self;
        *xml += &format!(
            "<node ID='00000000-0000-4000-8000-{count:012x}' type='{kind}'>\
             <properties>{properties}</properties><values>{values}</values>"
        );
        if !messages.is_empty() {
            *xml += &format!("<messages>{messages}</messages>");
        }
        if !children.is_empty() {
            *xml += "<children>";
            children.iter().for_each(|child| child.write(xml, count));
            *xml += "</children>";
        }
        *xml += "</node>";
    }
}
