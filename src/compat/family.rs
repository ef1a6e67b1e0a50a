//! A child process that takes its descendants with it, since a `maude` is often a script around the real one.

use std::io;
use std::process::{Child, Command};

pub struct Family {
    pub head: Child,
    /// Leads the process group, and kills it when its standard input closes: so also when this process is killed.
    guardian: Option<Child>,
}

impl Family {
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        let guardian = guard(command);
        Ok(Family { head: command.spawn()?, guardian })
    }

    pub fn kill(&mut self) {
        // These fail only for what has ended already.
        let _ = self.guardian.take().map(|mut guardian| guardian.wait());
        let _ = self.head.kill().and_then(|()| self.head.wait());
    }
}

impl Drop for Family {
    fn drop(&mut self) {
        self.kill();
    }
}

#[cfg(unix)]
fn guard(command: &mut Command) -> Option<Child> {
    use std::os::unix::process::CommandExt;
    use std::process::Stdio;

    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", "read line; kill -s KILL 0"]).process_group(0);
    let guardian = shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;
    command.process_group(guardian.id().cast_signed());
    Some(guardian)
}

#[cfg(not(unix))]
fn guard(_: &mut Command) -> Option<Child> {
    None
}
