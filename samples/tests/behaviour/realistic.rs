use crate::lines;

/// Two kettles at 30, two lamps at 45, a rug at 70 and two teapots at 20 are paid for.
#[test]
fn the_shop_delivers_all_but_the_declined_order() {
    let expected = [
        "orders: 5 placed, 4 delivered",
        r#"declined: ["A-1002"]"#,
        r#"late: ["A-1004"]"#,
        "parcels: 2 from north, 2 from south",
        "takings: 260 euros in 4 payments",
        "mailer crashes: 1",
    ];
    assert_eq!(lines("shop"), expected);
}

/// The trips are 0 to 3, 2 to 0, 0 to 1 and 3 to 1, and four floors are read four times.
#[test]
fn the_building_carries_everyone() {
    let expected = [
        "passengers: 4 arrived, 8 floors travelled",
        "rides: 2 in the east car, 2 in the west car",
        "doors obstructed: 1",
        "readings: 16, lowest 17 degrees, cold spells: 1",
        "smoke detectors inspected: 4",
    ];
    assert_eq!(lines("building"), expected);
}
