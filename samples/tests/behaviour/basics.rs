use crate::lines;

#[test]
fn add1_answers() {
    assert_eq!(lines("add1"), ["1 + 3 = 4"]);
}

#[test]
fn box_and_client_take_turns() {
    let expected = [
        "client: the box holds 0",
        "box: set to 1",
        "client: the box holds 1",
        "box: set to 2",
        "client: the box holds 2",
    ];
    assert_eq!(lines("box-and-client --count 2"), expected);
}

#[test]
fn both_greetings_reach_both_layers() {
    let mut heard = lines("cross-layer");
    heard.sort();
    assert_eq!(
        heard,
        [
            "inner: Hi from inner!",
            "inner: Hi from outer space!",
            "outer: Hi from inner!",
            "outer: Hi from outer space!"
        ]
    );
}

#[test]
fn each_workload_counts_its_events() {
    for workload in ["ping-pong", "broadcast", "toggle", "churn"]
        .map(|name| format!("{name} --actors 20 --count 400"))
    {
        assert!(lines(&workload)[0].starts_with("400 events in "), "{workload}");
    }
    assert!(lines("presence --actors 20")[0].starts_with("400 events in "));
}
