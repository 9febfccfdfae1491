// SPDX-License-Identifier: GPL-2.0

//! Dovecot marking messages. Each mark renames a file in a maildir, which Dovecot then lists.

use super::{
    image::{self, Server},
    tree::{self, USER},
};
use crate::{case::Case, meter::Meter, words::grouped};
use harness::{dice::Dice, fs::make_dirs};
use std::{
    cell::RefCell,
    fs,
    io::{BufRead, BufReader, Write},
    net::TcpStream,
    os::unix::fs::chown,
};

const MAILBOXES: usize = 10;
const MARKS: usize = 20;

/// A connection, with a mailbox selected.
struct Session(BufReader<TcpStream>);

impl Session {
    fn open(server: &Server, user: &str, mailbox: usize) -> Self {
        let mut session = Self(BufReader::new(server.connect()));
        session.ask(&format!("LOGIN {user} bench"));
        session.ask(&format!("SELECT box{mailbox}"));
        session
    }

    /// Returns the reply, which must be a success.
    fn ask(&mut self, request: &str) -> String {
        self.0
            .get_mut()
            .write_all(format!("a {request}\r\n").as_bytes())
            .expect(request);
        let mut reply = String::new();
        loop {
            let start = reply.len();
            assert_ne!(
                self.0.read_line(&mut reply).expect(request),
                0,
                "{request}: {reply}"
            );
            if let Some(outcome) = reply[start..].strip_prefix("a ") {
                assert!(outcome.starts_with("OK"), "{request}: {reply}");
                return reply;
            }
        }
    }

    /// Flags a message, or takes its flag off.
    fn mark(&mut self, message: usize, sign: char) {
        let reply = self.ask(&format!("STORE {message} {sign}FLAGS (\\Flagged)"));
        assert!(reply.contains("FETCH"), "the mark changed nothing: {reply}");
    }
}

fn make_mailboxes(messages: usize) {
    fs::write("message", "Subject: bench\n\nHello.\n").unwrap();
    for mailbox in 0..MAILBOXES {
        let top = format!("Maildir/.box{mailbox}");
        ["cur", "new", "tmp"]
            .iter()
            .for_each(|name| make_dirs(format!("{top}/{name}")));
        for index in 0..messages {
            let name = format!("{top}/cur/1700000000.M{index:06}P{mailbox}.guest,S=23,W=26:2,S");
            fs::hard_link("message", name).unwrap();
        }
        for name in ["../..", "..", ".", "cur", "new", "tmp"] {
            chown(format!("{top}/{name}"), Some(USER.uid), Some(USER.gid)).unwrap();
        }
    }
}

fn case(messages: usize) -> Case {
    let title = format!("Dovecot, marking one of {} messages", grouped(messages));
    Case::new(format!("dovecot.{messages}"), title, move || {
        let user = format!("user{messages}");
        image::furnish();
        tree::enter(format!("home/{user}"), || make_mailboxes(messages));
        fs::write(
            format!("{}/etc/dovecot.conf", tree::DISK),
            include_str!("dovecot.conf"),
        )
        .unwrap();
        let server = Server::start("/usr/sbin/dovecot -F -c /etc/dovecot.conf", 143);
        let sessions: Vec<_> = (0..MAILBOXES)
            .map(|n| Session::open(&server, &user, n))
            .collect();
        let state = RefCell::new((sessions, server));
        move |meter: &Meter| {
            let (sessions, mut random) = (&mut state.borrow_mut().0, Dice(1));
            let mut mark = |count: usize| {
                for mailbox in (0..MAILBOXES).cycle().take(count / 2) {
                    let message = 1 + random.below(messages);
                    sessions[mailbox].mark(message, '+');
                    sessions[mailbox].mark(message, '-');
                }
            };
            mark(2 * MAILBOXES);
            meter.task(|| mark(MARKS)) / MARKS as f64
        }
    })
    .slow_if(true)
}

pub fn cases() -> impl Iterator<Item = Case> {
    [100, 1000].into_iter().map(case)
}
