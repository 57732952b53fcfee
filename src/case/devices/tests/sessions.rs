//! Stays from a file of charging sessions.

use super::*;

const USERS: (&str, &str) = ("users.csv", "user,kw\nann,4\nbo,\n");

fn try_sessions(file: &str, settings: &[&str]) -> Result<Model> {
    let car = r#"device.car = { kind = "vehicle", sessions = "sessions.csv", max_charge.attribute = "kw" }"#;
    let settings = [&[r#"members.attributes = "users.csv""#, car], settings].concat();
    try_model(&settings, &[USERS, ("sessions.csv", file)])
}

#[track_caller]
fn with_sessions(file: &str, settings: &[&str]) -> Model {
    try_sessions(file, settings).unwrap_or_else(|error| panic!("{error}\n{file}"))
}

#[test]
fn every_odd_session_is_counted_with_its_line() {
    let file = "\
user,plugin,plugout,kwh
ann,n/a,2024-01-01 03:00,1
ann,2024-01-01 01:00,2024-01-01 03:00,5
ann,2024-01-01 01:00,2024-01-01 03:00,5
ann,2024-01-01 02:00,2024-01-01 04:00,3
ann,2024-01-01 05:00,,6
ann,2024-01-01 08:00,2024-01-01 07:00,4
ann,2024-01-01 10:00,2024-01-01 11:00,9
ann,2024-01-01 12:00,2024-01-01 13:00,0
ann,2024-01-01 14:00,2024-01-01 15:00,-2
cy,2024-01-01 14:00,2024-01-01 15:00,2
ann,2023-12-31 22:00,2024-01-01 00:30,2
ann,2024-01-03 00:00,2024-01-03 05:00,2
ann,2024-01-02 22:00,2024-01-03 00:30,7
bo,2024-01-02 10:00,2024-01-02 12:00,12
";
    let model = with_sessions(file, &[]);
    let expected = [
        [1.0, 3.0, 5.0],
        [2.0, 4.0, 3.0],
        [5.0, 6.5, 6.0],
        [8.0, 9.0, 4.0],
        [10.0, 11.0, 4.0],
        [46.0, 48.5, 7.0],
    ];
    assert_eq!(stays(&model), expected);
    let reported = [
        "1 have no plug-in that can be read, as on line 2",
        "repeat an earlier row, as on line 4",
        "overlap another of their member, as on line 5",
        "no plug-out that can be read, as on line 6",
        "end no later than they begin, as on line 7",
        "as on line 8, and take what it delivers, which is 5 kWh less",
        "zero, blank or no number, as on line 9",
        "negative energy, as on line 10",
        "of 14 session(s), these are left out: 1 are of no member of the load, as on line 11",
        "begin before the run and end after its start, as on line 12",
        "outside the run, as on line 13",
        "pass the end of the run, as on line 14",
        "of member `bo` is blank",
    ];
    reported.iter().for_each(|words| assert_warns(&model, words));
    assert_eq!(model.warnings.len(), 3);
    assert!(matches!(&owned(&model, 0)[1].1, Equipment::Vehicle(vehicle) if vehicle.max_charge == 6.0));
}

#[test]
fn energies_in_the_wrong_unit_are_doubted_among_the_sessions_of_the_run() {
    let outside = "ann,2023-05-01 01:00,2023-05-01 03:00,5000\n".repeat(5);
    let file = format!("user,in,out,kwh\n{outside}ann,2024-01-01 01:00,2024-01-01 03:00,5000\n");
    assert_warns(&with_sessions(&file, &[]), "check that their energy is in kWh");
    assert_eq!(stays(&with_sessions(&file, &["device.car.sessions.scale = 0.001"])), [[1.0, 3.0, 5.0]]);
}

#[test]
fn sessions_of_other_people_and_another_year_are_laid_on_the_members() {
    let settings = [
        r#"members.attributes = "homes.csv""#,
        r#"device.car = { kind = "vehicle", max_charge = 4 }"#,
        r#"device.car.sessions = { file = "sessions.csv", attribute = "driver", shift_days = 364 }"#,
    ];
    let homes = ("homes.csv", "member,driver\nash,Ann\nbirch,\ncedar,Ann\n");
    let file =
        "user,in,out,kwh\nann,2023-01-02 18:00,2023-01-03 07:00,9\n,2023-01-02 10:00,2023-01-02 12:00,1\n";
    let model = model(&settings, &[homes, ("sessions.csv", file)]);
    assert_eq!(stays(&model), [[18.0, 31.0, 9.0]]);
    let owners: Vec<(String, f64)> =
        owned(&model, 0).into_iter().map(|(name, car)| (name, car.size())).collect();
    assert_eq!(owners, [("ash".into(), 9.0), ("cedar".into(), 9.0)]);
}

#[test]
fn the_same_sessions_are_read_from_other_layouts() {
    for file in [
        "id,connector,Driver,End,Start,Energy (kWh),Cost\n1,1,ann,2024-01-14 07:00,2024-01-13 18:00,7.5,2.5\n",
        "Ladevorgänge\nNutzer;Beginn;Ende;Lademenge\nAnn;13.01.2024 18:00;14.01.2024 07:00;7,5\n",
        "who,from,until,amount\nann,01/13/2024 6:00 PM,01/14/2024 7:00 AM,7.5\n",
        "user,StartDate,StartTime,EndDate,EndTime,Wh\nann,2024-01-13,18:00,2024-01-14,07:00,7500\n",
        "date,user,arrival,departure,duration,kwh\n2024-01-13,ann,18:00,07:00,13:00,7.5\n",
        "user,start,end,amount\nann,45304.75,45305.2916667,7.5\n",
        "user,connectionTime,doneChargingTime,disconnectTime,kWhDelivered\nann,2024-01-13T17:00Z,2024-01-13T19:00Z,2024-01-14T06:00Z,7.5\n",
    ] {
        // Without a window of its own, the run is the whole days of the sessions.
        let model = with_sessions(file, &[r#"time = { timezone = "Europe/Oslo" }"#]);
        assert_eq!(stays(&model), [[18.0, 31.0, 7.5]], "{file}");
        assert_eq!(model.hub.steps(), 48);
    }
}

#[test]
fn a_session_in_a_change_of_the_clocks_has_its_true_length() {
    let file =
        "user,in,out,kwh\nann,2024-10-27 01:00,2024-10-27 04:00,5\nann,2024-10-27 02:45,2024-10-27 02:15,1\n";
    let model = with_sessions(file, &[r#"time = { timezone = "Europe/Oslo" }"#]);
    assert_eq!(stays(&model), [[1.0, 5.0, 5.0], [2.75, 3.25, 1.0]]);
    assert_warns(&model, "1 begin or end in an hour that the clocks skip or repeat, as on line 3");
}

#[test]
fn a_file_that_leaves_a_doubt_is_refused_with_the_option_that_settles_it() {
    for (file, words, option) in [
        (
            "user,in,out,kwh\nann,01/02/2024 18:00,01/02/2024 20:00,5\n",
            "day or its month first",
            r#"date_order = "month-first""#,
        ),
        (
            "user,in,out,a,b\nann,2024-01-02 18:00,2024-01-02 20:00,5,6\n",
            "which column holds the energy",
            r#"energy = "a""#,
        ),
        (
            "user,a,b,kwh\nann,2024-01-02 20:00,2024-01-02 18:00,5\n",
            "end before they begin",
            r#"plug_in = "b""#,
        ),
    ] {
        let error = try_sessions(file, &[]).unwrap_err().to_string();
        let name = option.split(' ').next().unwrap();
        assert!(
            error.contains(words)
                && error.contains(&format!("option `{name}"))
                && error.contains("sessions.csv"),
            "{error}"
        );
        assert_eq!(
            stays(&with_sessions(file, &[&format!("device.car.sessions.{option}")])),
            [[42.0, 44.0, 5.0]]
        );
    }
    let error = try_sessions("user,in,out,kwh\ncy,2024-01-02 18:00,2024-01-02 20:00,5\n", &[])
        .unwrap_err()
        .to_string();
    assert!(error.contains("names such as `cy`, and the members such as `ann`"), "{error}");
}
