// SPDX-License-Identifier: GPL-2.0

//! Apache generating the index of a directory.

use super::{
    image::{self, Server},
    tree,
};
use crate::{case::Case, meter::Meter, words::grouped};
use std::{
    fs,
    io::{read_to_string, Write},
};

fn fetch(server: &Server, directory: usize) -> String {
    let mut stream = server.connect();
    let request = format!("GET /{directory}/ HTTP/1.0\r\n\r\n");
    stream
        .write_all(request.as_bytes())
        .expect("send a request");
    read_to_string(stream).expect("read a reply")
}

fn case(files: usize) -> Case {
    let title = format!("Apache, the index of {} files", grouped(files));
    Case::new(format!("apache.{files}"), title, move || {
        let names: Vec<_> = (0..files).map(|index| format!("file-{index:05}")).collect();
        image::furnish();
        tree::enter(format!("var/www/html/{files}"), || tree::make_files(&names));
        fs::write(
            format!("{}/etc/apache2.conf", tree::DISK),
            include_str!("apache.conf"),
        )
        .unwrap();
        let server = Server::start("/usr/sbin/apache2 -f /etc/apache2.conf -D NO_DETACH", 80);
        let page = fetch(&server, files);
        assert_eq!(page.matches("href=\"file-").count(), files, "{page}");
        let requests = (1000 / files).clamp(1, 30);
        move |meter: &Meter| {
            let run =
                || (0..requests).for_each(|_| assert_eq!(fetch(&server, files).len(), page.len()));
            run();
            meter.task(run) / requests as f64
        }
    })
    .slow_if(files >= 1000)
}

pub fn cases() -> impl Iterator<Item = Case> {
    [10, 100, 1000, 10_000].into_iter().map(case)
}
