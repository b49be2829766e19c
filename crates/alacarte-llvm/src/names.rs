//! Names for the parts of a [`Versions`](crate::Versions).
//!
//! They are plain numbers that hold no pointer. Each is checked when it comes back, so one from
//! another `Versions` is an error. Their layout is fixed because the C API passes them by value.

/// One version of the function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct Version {
    /// Private.
    pub(crate) owner: u32,
    /// Private.
    pub(crate) index: u32,
}

/// The place before a non-φ instruction of a version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct Point {
    /// The version that the point is in.
    pub(crate) version: Version,
    /// The place of its instruction in the version, counted from 0 with φs included.
    pub(crate) number: u32,
}

/// An argument of a version, or the result of one of its instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct Local {
    /// The version that the value is in.
    pub(crate) version: Version,
    /// Private.
    pub(crate) index: u32,
}

/// A transition that is being made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct Transition {
    /// Where the frame leaves.
    pub from: Point,
    /// Where it lands.
    pub to: Point,
}

impl Version {
    /// What messages call it.
    pub(crate) fn label(self) -> String {
        match self.index {
            0 => "base".into(),
            index => format!("version{index}"),
        }
    }
}

impl std::fmt::Display for Point {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            formatter,
            "point {} of {}",
            self.number,
            self.version.label()
        )
    }
}

impl Point {
    /// The version that the point is in.
    pub fn version(self) -> Version {
        self.version
    }

    /// The place of its instruction in the version, counted from 0 with φs included. The command
    /// line numbers points in the same way.
    pub fn number(self) -> usize {
        self.number as usize
    }
}

impl Local {
    /// The version that the value is in.
    pub fn version(self) -> Version {
        self.version
    }

    pub(crate) fn new(version: Version, value: alacarte_core::Value) -> Self {
        Self {
            version,
            index: value.as_u32(),
        }
    }
}
