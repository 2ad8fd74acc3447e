//! Writes messages and bundles.

use rosc::{OscMessage, OscPacket, OscType};

use super::read::Arg;

/// Ends a string of `length` bytes with one to four NULs.
fn terminate(out: &mut Vec<u8>, length: usize) {
    out.extend_from_slice(&[0; 4][length % 4..]);
}

/// A NUL inside would end the string early and shift every later argument.
fn before_nul(text: &str) -> &str {
    text.split_once('\0').map_or(text, |(before, _)| before)
}

fn push_string(out: &mut Vec<u8>, text: &str) {
    let text = before_nul(text);
    out.extend_from_slice(text.as_bytes());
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

/// Appends one message to `out` without allocating, and with arguments of any type as they came.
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

/// Like `encode_into`, as the next element of a bundle.
pub fn encode_into_bundle(bundle: &mut Vec<u8>, address: &str, args: &[Arg]) {
    let start = bundle.len() + 4;
    bundle.resize(start, 0);
    encode_into(bundle, address, args);
    let size = (bundle.len() - start) as u32;
    bundle[start - 4..start].copy_from_slice(&size.to_be_bytes());
}

/// For messages off the hot path. An argument of another type becomes nil.
pub fn encode(address: &str, args: &[Arg]) -> Vec<u8> {
    let args = args.iter().map(|&arg| match arg {
        Arg::Int(number) => OscType::Int(number),
        Arg::Long(number) => OscType::Long(number),
        Arg::Float(number) => OscType::Float(number),
        Arg::Double(number) => OscType::Double(number),
        Arg::Str(text) => OscType::String(before_nul(text).into()),
        Arg::Bool(on) => OscType::Bool(on),
        Arg::Other { .. } | Arg::Broken => OscType::Nil,
    });
    let message = OscMessage {
        addr: before_nul(address).into(),
        args: args.collect(),
    };
    // Only a time tag or an array can fail to encode.
    rosc::encoder::encode(&OscPacket::Message(message)).unwrap_or_default()
}

pub fn append_to_bundle(bundle: &mut Vec<u8>, element: &[u8]) {
    bundle.extend_from_slice(&(element.len() as u32).to_be_bytes());
    bundle.extend_from_slice(element);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn writes_the_same_bytes_as_rosc() {
        let args = [
            Arg::Int(-3),
            Arg::Str("four\0five"),
            Arg::Bool(true),
            Arg::Double(0.5),
        ];
        let mut ours = Vec::new();
        encode_into(&mut ours, "/abc", &args);
        assert_eq!(ours, encode("/abc", &args));
    }
}
