//! Runs the program with the same input each time, and compares each outcome with the native one.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom, Write};
use std::os::fd::{AsFd, FromRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use alacarte_jit::{Error, Runtime, cannot_start, inherit_signals};

pub(crate) struct Runner {
    runtime: &'static Runtime,
    arguments: Vec<OsString>,
    input: Input,
    reference: Option<Outcome>,
    /// Off if it differs between native runs, as timings do.
    compares_stderr: bool,
    latest: Duration,
    /// Of the runs that made no transition.
    slowest: Duration,
    /// How long a run may take before it counts as hung.
    patience: Option<Duration>,
    pub runs: usize,
}

struct Outcome {
    stdout: Vec<u8>,
    stderr: Vec<u8>,
    /// `None` if the run was stopped.
    status: Option<ExitStatus>,
}

enum Input {
    /// Read again from this offset.
    File(File, u64),
    /// What the first run was given of a pipe or a terminal.
    Recorded(Arc<Mutex<Vec<u8>>>),
}

impl Runner {
    /// Makes two runs of the `native` executable, which must agree.
    pub fn new(
        runtime: &'static Runtime,
        native: &Path,
        arguments: &[OsString],
    ) -> Result<Self, Error> {
        let mut stdin = File::from(io::stdin().as_fd().try_clone_to_owned()?);
        let input = match stdin.stream_position() {
            Ok(start) if !stdin.is_terminal() => Input::File(stdin, start),
            _ => Input::Recorded(Arc::default()),
        };
        let mut runner = Self {
            runtime,
            arguments: arguments.to_vec(),
            input,
            reference: None,
            compares_stderr: true,
            latest: Duration::ZERO,
            slowest: Duration::ZERO,
            patience: None,
            runs: 0,
        };
        // The program can see its own path, so both executables run under the same one.
        let (path, aside) = (&runtime.executable.path, native.with_extension("aside"));
        fs::rename(path, &aside)?;
        fs::rename(native, path)?;
        runner.reference = Some(runner.observe(true)?);
        runner.allow_for_latest();
        let again = runner.observe(true)?;
        fs::rename(aside, path)?;
        // A weave can be hundreds of times slower than optimized code, until a run has shown its pace.
        runner.patience = runner.patience.map(|native| 20 * native);
        runner.compares_stderr = runner
            .reference
            .as_ref()
            .is_some_and(|first| first.stderr == again.stderr);
        match runner.compare(&again) {
            Some(symptom) => Err(Error::Usage(format!(
                "the program cannot be verified, since two undisturbed runs differ: {symptom}"
            ))),
            None => Ok(runner),
        }
    }

    /// Takes the latest run, which made no transition, as the measure of a run's time.
    pub fn allow_for_latest(&mut self) {
        self.slowest = self.slowest.max(self.latest);
        self.patience = Some(Duration::from_secs(5) + 40 * self.slowest);
    }

    /// For when the native runs were of optimized code, and frames are about to go down for good.
    pub fn allow_for_base_code(&mut self) {
        self.patience = Some(Duration::from_secs(5) + 400 * self.slowest);
    }

    /// Returns how the run differed from the native one.
    pub fn run(&mut self) -> Result<Option<String>, Error> {
        let outcome = self.observe(false)?;
        let executable = &self.runtime.executable;
        if executable.header.has_logged.load(Relaxed) {
            let log = fs::read_to_string(&executable.log)?;
            let message = log.lines().next().unwrap_or_default();
            return Err(Error::Usage(message.replacen("error: ", "", 1)));
        }
        Ok(self.compare(&outcome))
    }

    /// Native runs get random addresses, to find out a program that depends on them. Ours all get
    /// the same, so that a failure can be found again.
    fn observe(&mut self, is_native: bool) -> Result<Outcome, Error> {
        let (stdin, feed) = self.open_input()?;
        let (mut stdout, mut stderr) = (memory_file()?, memory_file()?);
        let (began, path) = (Instant::now(), &self.runtime.executable.path);
        let mut command = Command::new(path);
        command.args(&self.arguments).stdin(stdin);
        command
            .stdout(stdout.try_clone()?)
            .stderr(stderr.try_clone()?);
        // SAFETY: these are plain system calls. They also ask for no core file, and for an end when
        // the verifier ends.
        unsafe {
            command.pre_exec(move || {
                inherit_signals();
                if !is_native {
                    libc::personality(libc::ADDR_NO_RANDOMIZE as libc::c_ulong);
                }
                libc::setrlimit(libc::RLIMIT_CORE, &std::mem::zeroed());
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                Ok(())
            })
        };
        let child = command
            .spawn()
            .map_err(|cause| cannot_start(path, &cause))?;
        drop(command);
        if let (Some(pipe), Input::Recorded(record)) = (feed, &self.input) {
            let (record, is_first) = (record.clone(), self.runs == 0);
            thread::spawn(move || feed_input(pipe, &record, is_first));
        }
        let status = self.wait(child, [&stdout, &stderr])?;
        (self.latest, self.runs) = (began.elapsed(), self.runs + 1);
        Ok(Outcome {
            stdout: contents(&mut stdout)?,
            stderr: contents(&mut stderr)?,
            status,
        })
    }

    fn open_input(&mut self) -> io::Result<(OwnedFd, Option<io::PipeWriter>)> {
        match &mut self.input {
            Input::File(file, start) => {
                file.seek(SeekFrom::Start(*start))?;
                Ok((file.try_clone()?.into(), None))
            }
            Input::Recorded(_) => io::pipe().map(|(reader, writer)| (reader.into(), Some(writer))),
        }
    }

    /// A wrong plan can make a program loop for ever, perhaps printing all the while.
    fn wait(&self, mut child: Child, outputs: [&File; 2]) -> io::Result<Option<ExitStatus>> {
        // Counting naps rather than reading a clock keeps a suspended run from looking hung.
        let (mut napped, mut waited) = (Duration::ZERO, Duration::ZERO);
        let most_output = self
            .reference
            .as_ref()
            .map(|first| 2 * (first.stdout.len() + first.stderr.len()) as u64 + (16 << 20));
        let mut stopped = false;
        loop {
            if let Some(status) = child.try_wait()? {
                return Ok((!stopped).then_some(status));
            }
            let nap = (napped / 32).clamp(Duration::from_micros(100), Duration::from_millis(20));
            thread::sleep(nap);
            napped += nap;
            if !self.runtime.is_compiling() {
                waited += nap;
            }
            let printed: u64 = outputs
                .iter()
                .filter_map(|file| file.metadata().ok())
                .map(|data| data.len())
                .sum();
            if self.patience.is_some_and(|limit| waited > limit)
                || most_output.is_some_and(|limit| printed > limit)
            {
                child.kill()?;
                stopped = true;
            }
        }
    }

    /// Says how `outcome` differs from the native one.
    fn compare(&self, outcome: &Outcome) -> Option<String> {
        let reference = self.reference.as_ref()?;
        match (outcome.status, reference.status) {
            (Some(status), Some(expected)) if status != expected => {
                Some(format!("the run ended with {status}, not {expected}"))
            }
            (None, _) => Some("the run did not end".into()),
            _ => first_difference("stdout", &outcome.stdout, &reference.stdout).or_else(|| {
                first_difference("stderr", &outcome.stderr, &reference.stderr)
                    .filter(|_| self.compares_stderr)
            }),
        }
    }
}

fn first_difference(stream: &str, found: &[u8], expected: &[u8]) -> Option<String> {
    if found == expected {
        return None;
    }
    let same = found
        .iter()
        .zip(expected)
        .take_while(|(left, right)| left == right)
        .count();
    let line = expected[..same]
        .iter()
        .filter(|&&byte| byte == b'\n')
        .count()
        + 1;
    let start = expected[..same]
        .iter()
        .rposition(|&byte| byte == b'\n')
        .map_or(0, |end| end + 1)
        .max(same.saturating_sub(40));
    let excerpt = |text: &[u8]| {
        let rest = text[start..]
            .split(|&byte| byte == b'\n')
            .next()
            .unwrap_or_default();
        rest[..rest.len().min(80)].escape_ascii().to_string()
    };
    Some(format!(
        "line {line} of {stream} has \"{}\", not \"{}\"",
        excerpt(found),
        excerpt(expected)
    ))
}

/// Reads the real input only as the first run takes it, since it may never end.
fn feed_input(mut pipe: io::PipeWriter, record: &Mutex<Vec<u8>>, is_first: bool) -> io::Result<()> {
    let recorded = || record.lock().unwrap_or_else(PoisonError::into_inner);
    if !is_first {
        let bytes = recorded().clone();
        return pipe.write_all(&bytes);
    }
    let mut stdin = File::from(io::stdin().as_fd().try_clone_to_owned()?);
    let mut buffer = vec![0; 1 << 16];
    while let count @ 1.. = stdin.read(&mut buffer)? {
        recorded().extend_from_slice(&buffer[..count]);
        pipe.write_all(&buffer[..count])?;
    }
    Ok(())
}

fn memory_file() -> io::Result<File> {
    // SAFETY: the name is a C string, and a descriptor that the call returns has no other owner.
    unsafe {
        match libc::memfd_create(c"output".as_ptr(), libc::MFD_CLOEXEC) {
            -1 => Err(io::Error::last_os_error()),
            descriptor => Ok(File::from_raw_fd(descriptor)),
        }
    }
}

fn contents(file: &mut File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}
