//! Headless Chromium, which reaches loopback only.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

use super::{scratch, stop, wait_until};

pub struct Chromium {
    process: Child,
    answers: BufReader<ChildStdout>,
}

impl Chromium {
    pub fn open(url: &str) -> Self {
        let mut process = Command::new("bash")
            .args([
                "-c",
                r#"exec chromium --remote-debugging-pipe "$@" 3<&0 4>&1 &>/dev/null"#,
                "bash",
            ])
            .args([
                "--headless",
                "--disable-gpu",
                "--disable-quic",
                "--no-first-run",
                "--disable-sync",
                "--no-proxy-server",
            ])
            .args([
                "--disable-background-networking",
                "--disable-component-update",
                "--autoplay-policy=no-user-gesture-required",
            ])
            .arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
            // The sandbox does not start for root or in a container, and the pages are our own.
            .arg("--no-sandbox")
            .arg(format!(
                "--user-data-dir={}",
                scratch(&format!("profile-{}", gst::glib::random_int()))
            ))
            .arg(url)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        Self { answers: BufReader::new(process.stdout.take().unwrap()), process }
    }

    fn call(&mut self, mut request: Value) -> Value {
        request["id"] = 1.into();
        write!(self.process.stdin.as_ref().unwrap(), "{request}\0").unwrap();
        loop {
            let mut message = Vec::new();
            self.answers.read_until(0, &mut message).unwrap();
            assert_eq!(message.pop(), Some(0), "chromium has ended, or is not on the PATH");
            let mut message: Value = serde_json::from_slice(&message).unwrap();
            if message["id"] == 1 {
                return message["result"].take();
            }
        }
    }

    /// The first value of a JavaScript expression in the page that is neither null nor false.
    pub fn wait_for(&mut self, expression: &str) -> Value {
        let mut value = Value::Null;
        wait_until(expression, || {
            let targets = self.call(json!({"method": "Target.getTargets"}));
            let Some(page) = targets["targetInfos"]
                .as_array()
                .unwrap()
                .iter()
                .find(|target| target["type"] == "page")
            else {
                return false;
            };
            let session = self.call(json!({"method": "Target.attachToTarget", "params": {"targetId": page["targetId"], "flatten": true}}));
            let params = json!({"expression": expression, "returnByValue": true});
            value = self.call(json!({"method": "Runtime.evaluate", "sessionId": session["sessionId"], "params": params}))["result"]["value"].take();
            std::thread::sleep(std::time::Duration::from_millis(100));
            value != Value::Null && value != false
        });
        value
    }
}

impl Drop for Chromium {
    /// On SIGTERM it takes its helper processes with it.
    fn drop(&mut self) {
        stop(&mut self.process);
    }
}
