//! What a device does by itself when one of its parameters changes.

use super::Parameter;

#[derive(Clone, Debug, Default)]
pub struct Behaviour {
    /// Moves linked parameters.
    pub reaction: Option<fn(&mut [Parameter])>,
    programs: Option<Programs>,
    sections: Vec<Section>,
}

impl Behaviour {
    pub fn add_section(&mut self, switch: &str, parameters: Vec<Parameter>) {
        self.sections.push(Section {
            switch: switch.to_owned(),
            length: parameters.len(),
            hidden: parameters,
        });
    }

    pub fn set_programs(&mut self, selector: usize, raws: Vec<Vec<f64>>) {
        self.programs = Some(Programs {
            selector,
            raws,
            loaded: 0,
        });
    }

    /// The parameters of the sections that are switched off.
    pub fn hidden_mut(&mut self) -> impl Iterator<Item = &mut Parameter> {
        let sections = self.sections.iter_mut();
        sections.flat_map(|section| &mut section.hidden)
    }

    /// Brings the device's list of parameters up to date with their values.
    pub fn follow(&mut self, listed: &mut Vec<Parameter>) {
        if let Some(reaction) = self.reaction {
            reaction(listed);
        }
        if let Some(programs) = &mut self.programs {
            programs.follow(listed);
        }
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
