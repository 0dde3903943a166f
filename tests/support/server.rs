//! A NATS server of a test's own, on loopback.
#![allow(dead_code, reason = "each program uses its part")]

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub struct Server {
    process: Child,
    pub port: u16,
    flags: Vec<String>,
    store: tempfile::TempDir,
}

impl Server {
    /// Gives `None` where nats-server is not installed, and says that the test is left out.
    pub fn start() -> Option<Server> {
        Server::with(&["-js"])
    }

    pub fn with(flags: &[&str]) -> Option<Server> {
        if Command::new("nats-server").arg("--version").output().is_err() {
            // `eprintln!` would be hidden, since the test passes.
            let test = std::thread::current().name().unwrap_or_default().to_owned();
            let line = format!("{test}: the part on a bus is left out, since nats-server is not installed\n");
            std::io::stderr().write_all(line.as_bytes()).unwrap();
            return None;
        }
        let (flags, store): (Vec<String>, _) =
            (flags.iter().map(|flag| flag.to_string()).collect(), tempfile::tempdir().unwrap());
        // Another test may take the port first.
        loop {
            let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
            if let Some(process) = serve(port, &flags, store.path()) {
                return Some(Server { process, port, flags, store });
            }
        }
    }

    pub fn url(&self) -> String {
        format!("nats://127.0.0.1:{}", self.port)
    }

    pub fn id(&self) -> u32 {
        self.process.id()
    }

    /// Kills it, and after a pause starts it again on the same store.
    pub fn crash(&mut self, pause: Duration) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
        std::thread::sleep(pause);
        let again = (0..50).find_map(|_| serve(self.port, &self.flags, self.store.path()));
        self.process = again.expect("its port is free again");
    }

    /// Publishes a message as a stranger would.
    pub fn publish(&self, subject: &str, message: &[u8]) {
        let mut socket = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        write!(socket, "CONNECT {{\"verbose\":false}}\r\nPUB {subject} {}\r\n", message.len()).unwrap();
        socket.write_all(&[message, b"\r\nPING\r\n"].concat()).unwrap();
        assert!(BufReader::new(socket).lines().map_while(Result::ok).any(|line| line == "PONG"));
    }
}

fn serve(port: u16, flags: &[String], store: &std::path::Path) -> Option<Child> {
    let log = store.join("log");
    std::fs::write(&log, "").unwrap();
    let mut command = Command::new("nats-server");
    command.args(["-a", "127.0.0.1", "-p", &port.to_string(), "-sd"]).arg(store).arg("-l").arg(&log).args(flags);
    let (mut process, since) = (command.stdout(Stdio::null()).spawn().unwrap(), Instant::now());
    while process.try_wait().unwrap().is_none() {
        if std::fs::read_to_string(&log).unwrap().contains("Server is ready") {
            return Some(process);
        }
        assert!(since.elapsed() < Duration::from_secs(60), "nats-server does not start");
        std::thread::sleep(Duration::from_millis(10));
    }
    let log = std::fs::read_to_string(&log).unwrap();
    assert!(log.contains("address already in use"), "nats-server has ended: {log}");
    None
}

impl Drop for Server {
    fn drop(&mut self) {
        drop(self.process.kill());
        drop(self.process.wait());
    }
}
