//! Headless Chromium, driven through its DevTools pipe so that key presses are real ones.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

const FLAGS: &[&str] = &[
    "--headless",
    "--remote-debugging-pipe",
    "--window-size=1280,800",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
];

pub struct Browser {
    process: Child,
    replies: BufReader<ChildStdout>,
    session: Option<Value>,
    folder: TempDir,
}

impl Browser {
    pub fn open(page: &[u8], fragment: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("page.html");
        std::fs::write(&file, page).unwrap();
        let is_root = file.metadata().unwrap().uid() == 0;
        let mut process = Command::new("sh")
            .args([
                "-c",
                r#"exec "${CHROMIUM:-chromium}" "$@" 3<&0 4>&1 >/dev/null 2>&1"#,
                "sh",
            ])
            .args(FLAGS)
            .args(is_root.then_some("--no-sandbox"))
            .arg(format!(
                "--user-data-dir={}/profile",
                folder.path().display()
            ))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(process.stdout.take().unwrap());
        let mut browser = Self {
            process,
            replies,
            session: None,
            folder,
        };
        let target = browser.ask("Target.createTarget", json!({"url": "about:blank"}));
        let request = json!({"targetId": target["targetId"], "flatten": true});
        browser.session = Some(browser.ask("Target.attachToTarget", request)["sessionId"].take());
        browser.ask("Runtime.enable", json!({}));
        let url = format!(
            "file://{}/page.html{fragment}",
            browser.folder.path().display()
        );
        browser.ask("Page.navigate", json!({"url": url}));
        browser.evaluate(
            "new Promise(done => document.readyState == 'complete' ? done() : onload = () => done())",
        );
        browser
    }

    pub fn evaluate(&mut self, script: &str) -> Value {
        let request = json!({"expression": script, "returnByValue": true, "awaitPromise": true});
        let mut reply = self.ask("Runtime.evaluate", request);
        assert!(reply["exceptionDetails"].is_null(), "{script}: {reply}");
        reply["result"]["value"].take()
    }

    /// What the first element that matches `selector` shows, with single spaces.
    pub fn text(&mut self, selector: &str) -> String {
        let text = self.evaluate(&format!("document.querySelector({selector:?}).innerText"));
        Vec::from_iter(text.as_str().unwrap().split_whitespace()).join(" ")
    }

    /// Each word is a key's name or a character.
    pub fn press(&mut self, keys: &str) {
        for key in keys.split(' ') {
            let text = if key.len() == 1 { key } else { "" };
            let code = if key == "Tab" { 9 } else { 0 };
            for kind in ["keyDown", "keyUp"] {
                let event =
                    json!({"type": kind, "key": key, "text": text, "windowsVirtualKeyCode": code});
                self.ask("Input.dispatchKeyEvent", event);
            }
        }
    }

    /// Fails if the page throws an exception in the meantime.
    fn ask(&mut self, method: &str, parameters: Value) -> Value {
        let mut request = json!({"id": 1, "method": method, "params": parameters});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        let requests = self.process.stdin.as_mut().unwrap();
        _ = requests.write_all(format!("{request}\0").as_bytes());
        loop {
            let mut bytes = Vec::new();
            self.replies.read_until(0, &mut bytes).unwrap();
            bytes
                .pop()
                .expect("Chromium ended; scripts/setup installs it, and CHROMIUM names another");
            let mut message: Value = serde_json::from_slice(&bytes).unwrap();
            assert_ne!(message["method"], "Runtime.exceptionThrown", "{message}");
            assert!(message["error"].is_null(), "{method}: {message}");
            if message["id"] == 1 {
                return message["result"].take();
            }
        }
    }
}

impl Drop for Browser {
    /// Chromium ends when its pipe closes, which `wait` does first.
    fn drop(&mut self) {
        _ = self.process.wait();
    }
}
