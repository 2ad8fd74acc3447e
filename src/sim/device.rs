//! A device: its parameters, the ones that come and go with a switch, and a rack's chains.

use super::parameter::fresh_id;
use super::{Parameter, Track};

#[derive(Clone, Debug)]
pub struct Device {
    /// Survives moves and clones, like a parameter's.
    pub id: u64,
    pub name: String,
    pub class_name: String,
    pub parameters: Vec<Parameter>,
    /// Only a rack has these.
    pub chains: Vec<Track>,
    sections: Vec<Section>,
    reaction: fn(&mut [Parameter]),
    programs: Option<Programs>,
}

/// A plug-in's presets. Choosing another one moves the parameters that follow the selector.
#[derive(Clone, Debug)]
struct Programs {
    selector: usize,
    raws: Vec<Vec<f64>>,
    loaded: usize,
}

impl Programs {
    /// The selector's range is shared out evenly among the programs.
    fn follow(&mut self, parameters: &mut [Parameter]) -> Option<()> {
        let (selector, others) = parameters.get_mut(self.selector..)?.split_first_mut()?;
        let travel = (selector.value - selector.min) / (selector.max - selector.min);
        let chosen = (travel * (self.raws.len() as f64 - 1.0)).round() as usize;
        if std::mem::replace(&mut self.loaded, chosen) != chosen {
            for (parameter, &raw) in others.iter_mut().zip(self.raws.get(chosen)?) {
                parameter.turn(raw);
            }
        }
        Some(())
    }
}

/// Parameters that are listed, right after their switch, only while it is on.
#[derive(Clone, Debug)]
struct Section {
    switch: String,
    length: usize,
    hidden: Vec<Parameter>,
}

impl Device {
    pub fn new(name: &str, class_name: &str, parameters: Vec<Parameter>) -> Self {
        Self {
            id: fresh_id(),
            name: name.to_owned(),
            class_name: class_name.to_owned(),
            parameters,
            chains: Vec::new(),
            sections: Vec::new(),
            reaction: |_| {},
            programs: None,
        }
    }

    /// Lists `parameters` after the parameter named `switch` whenever that one is on.
    pub fn with_section(mut self, switch: &str, parameters: Vec<Parameter>) -> Self {
        self.sections.push(Section {
            switch: switch.to_owned(),
            length: parameters.len(),
            hidden: parameters,
        });
        self.follow_switches();
        self
    }

    /// Has the device do something after each change, such as move a linked parameter.
    pub fn with_reaction(mut self, reaction: fn(&mut [Parameter])) -> Self {
        self.reaction = reaction;
        self.follow_switches();
        self
    }

    /// Makes the parameter at `selector` choose a program. Each program has the raw values of the
    /// parameters after that one. The first counts as loaded.
    pub fn with_programs(mut self, selector: usize, raws: Vec<Vec<f64>>) -> Self {
        self.programs = Some(Programs {
            selector,
            raws,
            loaded: 0,
        });
        self.follow_switches();
        self
    }

    pub(super) fn is_rack(&self) -> bool {
        self.class_name.ends_with("GroupDevice")
    }

    /// A plug-in or a Max device: its texts come from code that is not Live's.
    pub(super) fn is_foreign(&self) -> bool {
        self.class_name.ends_with("PluginDevice") || self.class_name.starts_with("MxDevice")
    }

    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.parameters
            .iter()
            .position(|parameter| parameter.name == name)
    }

    /// A copy that listeners and the write log can tell from the original.
    pub fn duplicate(&self) -> Self {
        let mut copy = self.clone();
        copy.id = fresh_id();
        copy.chains = self.chains.iter().map(Track::duplicate).collect();
        let hidden = copy
            .sections
            .iter_mut()
            .flat_map(|section| &mut section.hidden);
        copy.parameters
            .iter_mut()
            .chain(hidden)
            .for_each(Parameter::renew_id);
        copy
    }

    pub(super) fn follow_switches(&mut self) {
        (self.reaction)(&mut self.parameters);
        if let Some(programs) = &mut self.programs {
            programs.follow(&mut self.parameters);
        }
        let listed = &mut self.parameters;
        for section in &mut self.sections {
            let Some(switch) = listed.iter().position(|p| p.name == section.switch) else {
                continue;
            };
            let first = switch + 1;
            if listed[switch].value > listed[switch].min {
                listed.splice(first..first, section.hidden.drain(..));
            } else if section.hidden.is_empty() {
                let end = listed.len().min(first + section.length);
                section.hidden.extend(listed.drain(first..end));
            }
        }
    }
}
