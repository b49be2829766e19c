//! The state of code into which functions have been inlined: a frame for each of them.

/// Frames, outermost first, in terms of a list of operands that the optimizer keeps true.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Chain {
    /// All but the last wait in a call.
    pub links: Vec<Link>,
    /// The stack slots that the code has in registers. Each is rebuilt once, for all frames.
    pub objects: Vec<Object>,
    pub operands: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    /// Names the function, the point and the frame's own [state](super::FrameState).
    pub site: u32,
    /// One for each thing that the site takes.
    pub inputs: Vec<Source>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    pub size: u64,
    pub alignment: u32,
    /// Each with its offset. The other bytes have never been written.
    pub pieces: Vec<(u64, Source)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Operand(u32),
    /// An address in the object with this index.
    Within(u32, i64),
    /// A slot that holds nothing, and whose address nothing knows.
    Nowhere,
}

impl Chain {
    /// One frame, with an operand for each input.
    pub fn single(site: u32, operands: u32) -> Self {
        let inputs = (0..operands).map(Source::Operand).collect();
        Self {
            links: vec![Link { site, inputs }],
            objects: Vec::new(),
            operands,
        }
    }

    /// Adds the frames of a callee, whose operands follow those of this chain.
    pub fn extend(&mut self, callee: &Self) {
        let mut callee = callee.clone();
        for source in callee.sources_mut() {
            match source {
                Source::Operand(index) => *index += self.operands,
                Source::Within(object, _) => *object += self.objects.len() as u32,
                Source::Nowhere => {}
            }
        }
        self.links.append(&mut callee.links);
        self.objects.append(&mut callee.objects);
        self.operands += callee.operands;
    }

    pub fn sources_mut(&mut self) -> impl Iterator<Item = &mut Source> {
        let pieces = self
            .objects
            .iter_mut()
            .flat_map(|object| &mut object.pieces);
        let inputs = self.links.iter_mut().flat_map(|link| &mut link.inputs);
        inputs.chain(pieces.map(|(_, source)| source))
    }
}
