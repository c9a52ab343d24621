use std::collections::{BTreeMap, BTreeSet};

use crate::lines;

fn sorted(mut lines: Vec<String>) -> Vec<String> {
    lines.sort();
    lines
}

#[test]
fn a_reader_sees_each_change_to_its_own_file_only() {
    let expected = [
        "novel.txt does not exist",
        "novel.txt: Call me Ishmael.",
        "novel.txt: It was a dark and stormy night.",
        "novel.txt does not exist",
    ];
    assert_eq!(lines("file-system"), expected);
}

#[test]
fn every_philosopher_eats_but_never_beside_a_neighbour() {
    let (mut eating, mut meals) = ([false; 5], [0; 5]);
    for line in lines("philosophers") {
        let words: Vec<_> = line.split(' ').collect();
        let (seat, starts) = (words[1].parse::<usize>().unwrap(), words[2] == "starts");
        assert_ne!(eating[seat], starts, "{line}");
        assert!(!eating[(seat + 1) % 5] && !eating[(seat + 4) % 5], "{line}");
        eating[seat] = starts;
        meals[seat] += usize::from(!starts);
    }
    assert_eq!(meals, [3; 5]);
}

/// The monitor's lines, without the cell's generated name.
fn cell_history(arguments: &str) -> Vec<String> {
    lines(arguments).iter().map(|line| line.splitn(3, ' ').nth(2).unwrap().to_owned()).collect()
}

#[test]
fn flushed_reads_see_every_update() {
    let expected =
        ["updated to: 123", "updated to: 124", "updated to: 125", "updated to: 126", "deleted"];
    assert_eq!(cell_history("mutable-cell"), expected);
}

#[test]
fn unflushed_reads_are_stale() {
    let expected = ["updated to: 123", "updated to: 124", "deleted"];
    assert_eq!(cell_history("mutable-cell --no-flush"), expected);
}

#[test]
fn everyone_is_an_ancestor_of_all_later_generations() {
    let line = ["Ebbon", "Bob", "John", "Douglas"];
    let expected = (0..4)
        .flat_map(|a| (a + 1..4).map(move |b| format!("{} is an ancestor of {}", line[a], line[b])))
        .collect();
    assert_eq!(sorted(lines("ancestors")), sorted(expected));
}

#[test]
fn turing_is_fallible() {
    assert_eq!(lines("syllogism"), ["Turing: fallible"]);
}

#[test]
fn shortest_paths_agree_with_floyd_warshall() {
    let mut cost = [[i64::from(i32::MAX); 5]; 5];
    for (from, to, link) in [(1, 3, -2), (2, 1, 4), (2, 3, 3), (3, 4, 2), (4, 2, -1)] {
        cost[from][to] = link;
    }
    let pairs = || (1..5).flat_map(|a| (1..5).map(move |b| (a, b))).filter(|(a, b)| a != b);
    for via in 1..5 {
        for (a, b) in pairs() {
            cost[a][b] = cost[a][b].min(cost[a][via] + cost[via][b]);
        }
    }
    let expected: BTreeMap<_, _> =
        pairs().map(|(a, b)| (format!("{a} to {b}"), cost[a][b])).collect();
    let mut latest = BTreeMap::new();
    for line in lines("shortest-paths") {
        let (pair, cost) = line.split_once(" costs ").unwrap();
        latest.insert(pair.to_owned(), cost.parse::<i64>().unwrap());
    }
    assert_eq!(latest, expected);
}

#[test]
fn services_start_after_what_they_need() {
    let mut order = lines("services");
    order[1..3].sort();
    let expected = ["file-systems", "database", "logging", "web-application"];
    assert_eq!(order, expected.map(|name| format!("{name} is ready")));
}

#[test]
fn a_repeated_question_is_computed_once_and_a_crash_is_reported() {
    let expected = [
        "worker: computing 6 / 3",
        "alice: 6 / 3 = 2",
        "bob: 6 / 3 = 2",
        "worker: computing 1 / 0",
        "carol: 1 / 0 failed",
    ];
    assert_eq!(lines("rpc"), expected);
}

#[test]
fn each_temperature_scale_follows_the_other() {
    for arguments in ["temperature", "temperature --direct"] {
        let shown = lines(arguments);
        let initial: BTreeSet<_> = shown[..2].iter().map(String::as_str).collect();
        assert_eq!(initial, ["0 Celsius", "32 Fahrenheit"].into(), "{arguments}");
        let changes = ["100 Celsius", "212 Fahrenheit", "50 Fahrenheit", "10 Celsius"];
        assert_eq!(shown[2..], changes, "{arguments}");
    }
}

#[test]
fn an_advertisement_keeps_a_cell_for_a_reader_who_comes_later() {
    let expected = ["stock is created", "the writer goes", "the reader sees 7", "stock is deleted"];
    assert_eq!(lines("advertisement"), expected);
}

#[test]
fn a_late_observer_is_told_who_is_there_and_of_its_own_list_only() {
    assert_eq!(
        lines("observer"),
        ["Alice arrived.", "Bob arrived.", "Bob departed.", "Alice departed."]
    );
}

#[test]
fn the_same_key_ducks_a_standing_player_and_dives_a_jumping_one() {
    assert_eq!(lines("player-states"), ["standing", "ducking", "standing", "jumping", "diving"]);
}

#[test]
fn each_new_search_cancels_the_last_and_the_spinner_stays_until_there_are_results() {
    let mut said = lines("cancellation");
    said.iter_mut().for_each(|line| *line = line.replace("/search?q=", ""));
    let searches = ["GET c", "cancelled c", "GET ca", "cancelled ca", "GET cat"];
    assert_eq!(
        said,
        [&["spinner on"][..], &searches, &["showing pages for cat", "spinner off"]].concat()
    );
}

#[test]
fn demands_that_overlap_share_one_supply() {
    let shared =
        ["billing uses handle 1", "shipping uses handle 1", "billing is done", "shipping is done"];
    let (opened, closed) = (["orders is opened"], ["orders is closed"]);
    let alone = ["audit uses handle 2", "audit is done"];
    assert_eq!(
        lines("demand-matcher"),
        [&opened[..], &shared, &closed, &opened, &alone, &closed].concat()
    );
}
