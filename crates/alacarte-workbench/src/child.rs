//! Forked copies of this process, and messages to and from them.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitStatus;

use anyhow::{Result, anyhow};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Killed when it is dropped.
pub(crate) struct Child {
    /// Until it has been waited for.
    id: Option<libc::pid_t>,
    pub channel: Channel,
}

pub(crate) struct Channel(UnixStream);

/// From now on Ctrl-C ends only the copy that is at work, which makes its command fail.
pub fn survive_interrupts() {
    set_signal(libc::SIGINT, libc::SIG_IGN);
}

pub(crate) fn set_signal(signal: libc::c_int, action: libc::sighandler_t) {
    // SAFETY: callers pass only the default action or none, so no handler is installed.
    unsafe { libc::signal(signal, action) };
}

/// Runs `work` in a copy of this process, so that neither its changes nor its crash reach this one.
pub(crate) fn isolated<R: Serialize + DeserializeOwned>(
    work: impl FnOnce() -> Result<R>,
) -> Result<R> {
    let mut child = Child::spawn(|mut channel| _ = channel.reply(work()))?;
    let reply = child.channel.receive::<Result<R, String>>();
    let reply =
        reply.map_err(|_| anyhow!("nothing was done, since the attempt {}", child.ending()))?;
    reply.map_err(|cause| anyhow!(cause))
}

impl Child {
    pub fn spawn(work: impl FnOnce(Channel)) -> io::Result<Self> {
        let (ours, theirs) = UnixStream::pair()?;
        io::stdout().flush()?;
        // SAFETY: this crate is used only by a process with one thread, and the copy never returns.
        match unsafe { libc::fork() } {
            -1 => Err(io::Error::last_os_error()),
            0 => {
                drop(ours);
                // SAFETY: this only asks to be killed when the parent ends.
                unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL) };
                set_signal(libc::SIGINT, libc::SIG_DFL);
                let finished = catch_unwind(AssertUnwindSafe(|| work(Channel(theirs))));
                // SAFETY: `_exit` has no preconditions, and runs none of the parent's destructors.
                unsafe { libc::_exit(finished.is_err().into()) }
            }
            id => Ok(Self {
                id: Some(id),
                channel: Channel(ours),
            }),
        }
    }

    pub fn is_alive(&self) -> bool {
        self.id.is_some()
    }

    /// Ends the child if it has not ended by itself, and says how it did, as a predicate.
    pub fn ending(&mut self) -> String {
        let mut status = 0;
        if let Some(id) = self.id.take() {
            // SAFETY: the id is that of our own child, which nobody has waited for. One that is
            // already on its way out keeps its status.
            unsafe {
                libc::kill(id, libc::SIGKILL);
                libc::waitpid(id, &mut status, 0);
            }
        }
        let status = ExitStatus::from_raw(status);
        match (status.code(), status.signal()) {
            (Some(code), _) => format!("exited with status {code}"),
            (_, Some(libc::SIGINT)) => "was interrupted".to_owned(),
            _ => format!("was ended by {status}"),
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.ending();
    }
}

impl Channel {
    pub fn send(&mut self, message: &impl Serialize) -> Result<()> {
        let bytes = postcard::to_stdvec(message)?;
        self.0.write_all(&(bytes.len() as u64).to_ne_bytes())?;
        Ok(self.0.write_all(&bytes)?)
    }

    /// Arrives as a `Result<R, String>`.
    pub fn reply<R: Serialize>(&mut self, result: Result<R>) -> Result<()> {
        self.send(&result.map_err(|error| format!("{error:#}")))
    }

    pub fn receive<Message: DeserializeOwned>(&mut self) -> Result<Message> {
        let (mut length, mut bytes) = ([0; 8], Vec::new());
        self.0.read_exact(&mut length)?;
        (&self.0)
            .take(u64::from_ne_bytes(length))
            .read_to_end(&mut bytes)?;
        Ok(postcard::from_bytes(&bytes)?)
    }
}
