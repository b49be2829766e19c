//! What the exits of instant code hand over.

use std::sync::Arc;

use alacarte_instant::FrameMap;

/// Where the frames of one [`InstantCode`](crate::InstantCode) have their values.
///
/// It holds nothing of LLVM, so any thread may have it. See
/// [`Versions::exit_from`](crate::Versions::exit_from).
#[derive(Clone, Debug)]
pub struct InstantFrame(pub(crate) Arc<FrameMap>);
