//! The text of a `.pd` file: records for boxes, numbered in order, and then the cords between them.

use crate::layout::panel::shorten;

pub type Point = [usize; 2];

#[derive(Default)]
pub struct Canvas {
    boxes: Vec<String>,
    cords: String,
    /// Where `object` and `message` put the next box.
    pub cursor: Point,
}

impl Canvas {
    /// `text` is ours, so its `$` and `,` keep their meaning for Pd. Returns the box's number.
    pub fn place(&mut self, kind: &str, [x, y]: Point, text: &str) -> usize {
        let text = text.replace('$', "\\$").replace(',', " \\,");
        self.push(format!("#X {kind} {x} {y} {text};\n"))
    }

    pub fn object(&mut self, text: &str) -> usize {
        self.stack("obj", text)
    }

    pub fn message(&mut self, text: &str) -> usize {
        self.stack("msg", text)
    }

    /// Shows any text on one line of `width` characters.
    pub fn comment(&mut self, [x, y]: Point, text: &str, width: usize) {
        let mut escaped = String::new();
        for character in shorten(text, width).chars() {
            match character {
                '$' => escaped += "\\$",
                ',' => escaped += " \\, ",
                // A semicolon would break the line; the Greek question mark looks the same.
                ';' => escaped.push('\u{37e}'),
                // Some versions hand these to Tcl unquoted.
                '{' => escaped.push('('),
                '}' => escaped.push(')'),
                '\\' => escaped.push('/'),
                _ => escaped.push(character),
            }
        }
        if !escaped.is_empty() {
            self.push(format!("#X text {x} {y} {escaped}, f {width};\n"));
        }
    }

    pub fn subpatch(&mut self, [x, y]: Point, name: &str, [width, height]: Point, inner: &Canvas) {
        let body = inner.body();
        self.push(format!(
            "#N canvas 80 80 {width} {height} {name} 0;\n{body}#X restore {x} {y} pd {name};\n"
        ));
    }

    pub fn cord(&mut self, from: usize, outlet: usize, to: usize) {
        self.cords += &format!("#X connect {from} {outlet} {to} 0;\n");
    }

    pub fn chain(&mut self, boxes: &[usize]) {
        boxes
            .windows(2)
            .for_each(|pair| self.cord(pair[0], 0, pair[1]));
    }

    pub fn into_file(self, [width, height]: Point) -> String {
        format!("#N canvas 40 60 {width} {height} 12;\n{}", self.body())
    }

    fn body(&self) -> String {
        self.boxes.concat() + &self.cords
    }

    fn stack(&mut self, kind: &str, text: &str) -> usize {
        let at = self.cursor;
        self.cursor[1] += 28;
        self.place(kind, at, text)
    }

    fn push(&mut self, record: String) -> usize {
        self.boxes.push(record);
        self.boxes.len() - 1
    }
}
