//! Writes messages and bundles.

use super::read::Arg;

/// The start of a bundle that is to take effect at once.
pub const BUNDLE_HEADER: &[u8; 16] = b"#bundle\0\0\0\0\0\0\0\0\x01";

/// Ends a string of `length` bytes with one to four NULs.
fn terminate(out: &mut Vec<u8>, length: usize) {
    out.extend_from_slice(&[0; 4][length % 4..]);
}

fn push_string(out: &mut Vec<u8>, text: &str) {
    // A NUL inside would end the string early and shift every later argument.
    let text = text.as_bytes();
    let text = &text[..text
        .iter()
        .position(|&byte| byte == 0)
        .unwrap_or(text.len())];
    out.extend_from_slice(text);
    terminate(out, text.len());
}

fn tag(arg: &Arg) -> u8 {
    match *arg {
        Arg::Int(_) => b'i',
        Arg::Long(_) => b'h',
        Arg::Float(_) => b'f',
        Arg::Double(_) => b'd',
        Arg::Str(_) => b's',
        Arg::Bool(true) => b'T',
        Arg::Bool(false) => b'F',
        Arg::Other { tag, .. } => tag,
        Arg::Broken => b'N',
    }
}

/// Appends one message to `out`.
pub fn encode_into(out: &mut Vec<u8>, address: &str, args: &[Arg]) {
    push_string(out, address);
    out.push(b',');
    out.extend(args.iter().map(tag));
    terminate(out, args.len() + 1);
    for arg in args {
        match *arg {
            Arg::Int(n) => out.extend_from_slice(&n.to_be_bytes()),
            Arg::Long(n) => out.extend_from_slice(&n.to_be_bytes()),
            Arg::Float(n) => out.extend_from_slice(&n.to_be_bytes()),
            Arg::Double(n) => out.extend_from_slice(&n.to_be_bytes()),
            Arg::Str(text) => push_string(out, text),
            Arg::Other { data, .. } => out.extend_from_slice(data),
            Arg::Bool(_) | Arg::Broken => {}
        }
    }
}

pub fn encode(address: &str, args: &[Arg]) -> Vec<u8> {
    let mut out = Vec::new();
    encode_into(&mut out, address, args);
    out
}

pub fn append_to_bundle(bundle: &mut Vec<u8>, element: &[u8]) {
    bundle.extend_from_slice(&(element.len() as u32).to_be_bytes());
    bundle.extend_from_slice(element);
}

#[cfg(test)]
mod tests {
    use super::*;
    use rosc::{OscMessage, OscPacket, OscType};

    #[test]
    fn writes_the_same_bytes_as_rosc() {
        let theirs = OscPacket::Message(OscMessage {
            addr: "/abc".into(),
            args: vec![OscType::Int(-3), "four".into(), OscType::Bool(true)],
        });
        let ours = encode("/abc", &[Arg::Int(-3), Arg::Str("four"), Arg::Bool(true)]);
        assert_eq!(ours, rosc::encoder::encode(&theirs).unwrap());
    }
}
