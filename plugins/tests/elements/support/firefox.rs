//! Headless Firefox, driven by Marionette. All that is not for loopback goes to a closed port there.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use super::{free_ports, scratch, stop, wait_until};

pub struct Firefox {
    process: Child,
    socket: Option<BufReader<TcpStream>>,
}

impl Firefox {
    pub fn open(url: &str) -> Self {
        let (port, profile) =
            (free_ports(), scratch(&format!("profile-{}", gst::glib::random_int())));
        let preferences = json!({
            "marionette.port": port,
            "media.autoplay.default": 0,
            "network.proxy.type": 1,
            "network.proxy.failover_direct": false,
            "network.proxy.http": "127.0.0.1",
            "network.proxy.http_port": port + 1,
            "network.proxy.ssl": "127.0.0.1",
            "network.proxy.ssl_port": port + 1,
        });
        let lines = preferences
            .as_object()
            .unwrap()
            .iter()
            .map(|(name, it)| format!("user_pref(\"{name}\", {it});\n"));
        std::fs::create_dir(&profile).unwrap();
        std::fs::write(format!("{profile}/user.js"), String::from_iter(lines)).unwrap();
        let process = Command::new("firefox-esr")
            .args(["--headless", "--marionette", "--no-remote", "--profile", &profile])
            .env("HOME", &profile)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .expect("firefox-esr is on the PATH");
        let mut firefox = Self { process, socket: None };
        wait_until("Firefox", || {
            firefox.socket = TcpStream::connect(("127.0.0.1", port)).ok().map(BufReader::new);
            firefox.socket.is_some()
        });
        firefox.receive();
        firefox.call("WebDriver:NewSession", json!({"pageLoadStrategy": "none"}));
        firefox.go_to(url);
        firefox
    }

    pub fn go_to(&mut self, url: &str) {
        self.call("WebDriver:Navigate", json!({"url": url}));
    }

    fn receive(&mut self) -> Value {
        let (socket, mut length) = (self.socket.as_mut().unwrap(), Vec::new());
        socket.get_ref().set_read_timeout(Some(super::TIMEOUT.into())).unwrap();
        socket.read_until(b':', &mut length).unwrap();
        let mut message =
            vec![0; str::from_utf8(&length).unwrap().trim_end_matches(':').parse().unwrap()];
        socket.read_exact(&mut message).unwrap();
        serde_json::from_slice(&message).unwrap()
    }

    fn call(&mut self, command: &str, parameters: Value) -> Value {
        let message = json!([0, 1, command, parameters]).to_string();
        let mut socket = self.socket.as_ref().unwrap().get_ref();
        socket.write_all(format!("{}:{message}", message.len()).as_bytes()).unwrap();
        self.receive()[3].take()
    }

    /// The first value of a JavaScript expression in the page that is neither null nor false.
    pub fn wait_for(&mut self, expression: &str) -> Value {
        let (mut value, script) = (Value::Null, format!("return {expression}"));
        wait_until(expression, || {
            std::thread::sleep(std::time::Duration::from_millis(100));
            value = self.call("WebDriver:ExecuteScript", json!({"script": script, "args": []}))["value"].take();
            value != Value::Null && value != false
        });
        value
    }
}

impl Drop for Firefox {
    fn drop(&mut self) {
        stop(&mut self.process);
    }
}
