//! How the tools are described to a host. A model reads all of this in every conversation, so it is
//! kept short.

use rmcp::model::{Tool, ToolAnnotations, object};
use serde_json::{Value, json};

use super::call::MAX_CHANGES;

pub const INSTRUCTIONS: &str = "Controls the mixer, devices, tempo and transport of the open Ableton \
    Live set, in the units that Live shows. It cannot compose, or load devices. Someone may be \
    playing at the same time, so values can change between calls.";

fn tool(
    name: &'static str,
    description: &'static str,
    properties: Value,
    required: &[&str],
    annotations: ToolAnnotations,
) -> Tool {
    let schema = json!({
        "type": "object",
        "properties": properties,
        "required": required,
        "additionalProperties": false,
    });
    Tool::new(name, description, object(schema)).annotate(annotations.open_world(false))
}

/// For a tool that replaces something, and that may do more when it is called a second time.
fn writes(title: &str) -> ToolAnnotations {
    ToolAnnotations::with_title(title)
        .read_only(false)
        .destructive(true)
        .idempotent(false)
}

pub fn all() -> Vec<Tool> {
    let text = |description: &str| json!({ "type": "string", "description": description });
    let name_or_index =
        |description: &str| json!({ "type": ["string", "integer"], "description": description });
    let track = name_or_index("Name, index from 0, @A for a return, @main, or Track>Rack>Chain");
    let device = name_or_index("Name, index from 0, or Rack>Chain>Device");
    let over = text("Fade time, such as \"500 ms\", \"2 s\" or \"4 bars\"");
    let page = json!({ "type": "integer", "minimum": 1 });
    let change = json!({
        "type": "object",
        "properties": {
            "track": track,
            "device": device,
            "parameter": name_or_index(
                "With no device: volume, pan, send A, mute, solo or arm. With no track: tempo or playing"
            ),
            "value": {
                "type": ["string", "number", "boolean"],
                "description": "As Live shows it: \"2.5 kHz\", \"-6 dB\", \"25L\", \"High-pass\", \"on\"",
            },
            "by": {
                "type": "boolean",
                "description": "Move by the value, such as \"-3 dB\" or \"1 oct\", and not to it",
            },
        },
        "required": ["parameter", "value"],
        "additionalProperties": false,
    });
    vec![
        tool(
            "list",
            "Shows the Live set's tracks, devices and scenes. With a track, its mixer and all that \
             is in its racks. With a device too, each parameter's value and range. Writes nothing.",
            json!({ "track": track, "device": device, "page": page }),
            &[],
            ToolAnnotations::with_title("Look at the Live set").read_only(true),
        ),
        tool(
            "set",
            "Makes several changes together, in order, and gives what Live showed before and after \
             each. A change that fails does not stop the others. The first change of a device's \
             parameter may sweep it to learn its range, which mutes its track for a moment.",
            json!({
                "changes": { "type": "array", "items": change, "minItems": 1, "maxItems": MAX_CHANGES },
                "over": over,
            }),
            &["changes"],
            writes("Change values in Live"),
        ),
        tool(
            "undo",
            "Takes back your last call of set, or your last recall, once. What someone has moved \
             since stays.",
            json!({}),
            &[],
            writes("Take back the last change").idempotent(true),
        ),
        tool(
            "snapshot",
            "Saves the mixer and all devices under a name, replacing any snapshot of that name, or \
             recalls one, or lists them. Recalling one that was edited by hand may sweep, as set \
             does.",
            json!({
                "action": { "type": "string", "enum": ["save", "recall", "list"] },
                "name": text("For save and recall"),
                "over": over,
                "page": page,
            }),
            &["action"],
            writes("Save or recall a snapshot"),
        ),
        tool(
            "launch",
            "Launches one of Live's scenes, which starts playback. Undo does not take it back.",
            json!({ "scene": name_or_index("Name, or index from 0") }),
            &["scene"],
            writes("Launch a scene"),
        ),
    ]
}
