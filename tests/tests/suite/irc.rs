//! The IRC server, and the client driver with its bot. The replies are those of RFC 2812.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use crate::broker::Talker;
use crate::tools::{Bench, PATIENCE, eventually};

fn ircd(bench: &Bench) -> (Talker, String) {
    let mut server =
        Talker::start(bench, "SYNDICATE_MSD=ircd.msd exec syndicate-sample ircd --seconds 600");
    let port = server.line().rsplit(':').next().unwrap().to_owned();
    (server, port)
}

struct User(BufReader<TcpStream>);

impl User {
    fn connect(port: &str) -> User {
        let stream = TcpStream::connect(format!("127.0.0.1:{port}")).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        User(BufReader::new(stream))
    }

    fn joining(port: &str, nick: &str, channels: &str) -> User {
        let mut user = User::connect(port);
        user.say(&format!("NICK {nick}\r\nUSER u 0 * :U\r\nJOIN {channels}\r\n"));
        user
    }

    fn line(&mut self) -> String {
        let mut line = String::new();
        self.0.read_line(&mut line).unwrap();
        let line = line.strip_suffix("\r\n").unwrap_or_else(|| panic!("{line:?}"));
        line.replace("!u@localhost", "").replace(":syndicate.localhost ", "")
    }

    /// Sends it all at once, and returns all that has come by the time that it is done.
    fn say(&mut self, text: &str) -> Vec<String> {
        self.0.get_mut().write_all(format!("{text}PING :mark\n").as_bytes()).unwrap();
        std::iter::repeat_with(|| self.line()).take_while(|line| !line.ends_with(":mark")).collect()
    }

    fn codes(&mut self, text: &str) -> Vec<String> {
        self.say(text).iter().map(|line| line[..3].to_owned()).collect()
    }
}

#[test]
fn commands_sent_all_at_once_are_obeyed_in_order_whatever_their_case() {
    let bench = Bench::new();
    let (server, port) = ircd(&bench);
    let mut alice = User::connect(&port);
    assert_eq!(
        alice.codes("JOIN #a\nuser u 0 * :U\nNICK 9\nnick alice\n"),
        ["451", "432", "001", "422"]
    );
    let joined = alice.say("join #Room,#b\nTOPIC #room :the news\n");
    assert_eq!(joined[..2], [":alice JOIN #Room", ":alice JOIN #b"]);
    assert_eq!(joined[2], "353 alice = #Room :alice");

    let mut bob = User::connect(&port);
    assert_eq!(bob.codes("NICK ALICE\nUSER u 0 * :U\nNICK bob\n"), ["433", "001", "422"]);
    let joined = bob
        .say("JOIN #ROOM\nPRIVMSG #room :hello :)\nprivmsg Alice :psst\nPART #room,#room :bye\n");
    let expected = [":bob JOIN #Room", "332 bob #Room :the news", "353 bob = #Room :alice bob"];
    assert_eq!(joined[..3], expected);
    let heard = [
        ":bob JOIN #Room",
        ":bob PRIVMSG #Room :hello :)",
        ":bob PRIVMSG Alice :psst",
        ":bob PART #Room :bye",
    ];
    assert_eq!(alice.say(""), heard);
    let refused = bob
        .codes("PRIVMSG #room :x\nPRIVMSG nobody :x\nPART #room\nPART #c\nJOIN\nFLY\nNAMES #b\n");
    assert_eq!(refused, ["404", "401", "442", "403", "461", "421", "353", "366"]);
    server.interrupt();
    bench.assert_is_quiet("ircd.msd");
}

#[test]
fn someone_in_two_of_my_channels_is_renamed_once_and_quits_once() {
    let bench = Bench::new();
    let (server, port) = ircd(&bench);
    let (mut alice, mut stranger) =
        (User::joining(&port, "alice", "#a,#b"), User::joining(&port, "eve", "#c"));
    let (mut bob, carol) =
        (User::joining(&port, "bob", "#a,#b"), User::joining(&port, "carol", "#a,#b"));
    assert_eq!(alice.say("").len(), 4);
    assert_eq!(bob.say("NICK rob\n").last().unwrap(), ":bob NICK :rob");
    assert_eq!(alice.say(""), [":bob NICK :rob"]);

    bob.0.get_mut().write_all(b"QUIT :gone home\n").unwrap();
    assert_eq!((alice.line(), &bob.line()[..5]), (":rob QUIT :gone home".into(), "ERROR"));
    drop(carol);
    assert_eq!(alice.line(), ":carol QUIT :Connection closed");
    assert_eq!((alice.say("").len(), stranger.say("").len()), (0, 0));
    assert_eq!(stranger.say("NICK rob\nNICK bob\n"), [":eve NICK :rob", ":rob NICK :bob"]);
    server.interrupt();
    bench.assert_is_quiet("ircd.msd");
}

#[test]
fn the_bot_greets_answers_and_follows_who_is_there() {
    let bench = Bench::new();
    let (server, port) = ircd(&bench);
    let mut alice = User::joining(&port, "alice", "#Syndicate");
    let mut bot = Talker::start(
        &bench,
        &format!("SYNDICATE_MSD=bot.msd exec syndicate-sample irc-bot --port {port} --nick bot"),
    );
    assert!(
        alice.line().ends_with("JOIN #Syndicate") && alice.line().ends_with(":Hello, everybody!")
    );
    let mut first = [(); 3].map(|()| bot.line());
    first.sort();
    assert_eq!(
        first,
        ["alice joins #syndicate", "bot joins #syndicate", "bot says: Hello, everybody!"]
    );

    alice.0.get_mut().write_all(b"PRIVMSG #syndicate :hi\n").unwrap();
    assert!(alice.line().ends_with("PRIVMSG #Syndicate :Hey, alice said 'hi'"));
    alice.say("PART #syndicate\n");
    let expected = ["alice says: hi", "bot says: Hey, alice said 'hi'", "alice leaves #syndicate"];
    assert_eq!([(); 3].map(|()| bot.line()), expected);
    bench
        .refused(&format!("syndicate-sample irc-bot --port {port} --nick alice"), "already in use");
    [bot, server].into_iter().for_each(Talker::interrupt);
    bench.assert_is_quiet("bot.msd");
}

#[test]
#[ignore = "needs ii"]
fn a_real_client_joins_speaks_and_listens() {
    let bench = Bench::new();
    let (_server, port) = ircd(&bench);
    let mut alice = User::joining(&port, "alice", "#a");
    let _client = bench.start(&format!("exec ii -s 127.0.0.1 -p {port} -n ian -i irc >/dev/null"));
    let shows = |file: &str, text: &str| {
        let path = bench.path("irc/127.0.0.1").join(file);
        eventually(text, || fs::read_to_string(&path).ok()?.contains(text).then_some(()))
    };
    shows("out", "Welcome");
    bench.ok("echo '/j #a' > irc/127.0.0.1/in");
    assert!(alice.line().ends_with("JOIN #a"));
    alice.say("PRIVMSG #a :hello ian\n");
    shows("#a/out", "<alice> hello ian");
    bench.ok("echo 'hello alice' > 'irc/127.0.0.1/#a/in'");
    assert!(alice.line().ends_with("PRIVMSG #a :hello alice"));
}
