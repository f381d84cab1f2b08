//! `solve --plot`, and users' text in what is written.

use crate::support::{Folder, MATRIX, SOLVE};

#[test]
fn a_plot_shows_as_much_as_the_grid_allows() {
    let folder = Folder::new();
    for (arguments, expected) in [
        (SOLVE, "Residual history"),
        (&format!("{SOLVE} --grid 3,1"), "Solution and contact set"),
        ("solve --example torsion --set m=15", "at upper"),
        ("solve --example obstacle3d --set m=5", "Contact set, layer 3 of 5"),
    ] {
        folder.report(&format!("{arguments} --plot p.svg"));
        let svg = folder.text("p.svg");
        assert!(svg.contains(expected) && svg.trim_end().ends_with("</svg>"), "{arguments}");
        assert_eq!(svg.to_lowercase().contains("contact"), arguments != SOLVE);
    }
}

#[test]
fn the_contact_set_is_drawn_where_it_is() {
    let folder = Folder::new();
    let diagonal: String = (1..=6).map(|row| format!("{row} {row} 1\n")).collect();
    folder.write("A.txt", diagonal);
    folder.write("q.txt", "1 1 -1 -1 -1 -9");
    folder.report("solve --matrix A.txt --q q.txt --upper 2 --grid 3,2 --plot p.svg");
    let svg = folder.text("p.svg");
    let (lower, upper) = (r##""#0072b2" d="M0 0.5h2""##, r##""#d55e00" d="M2 1.5h1""##);
    assert!(svg.contains(lower) && svg.contains(upper), "{svg}");
}

#[test]
fn a_large_grid_and_a_long_history_make_a_small_file() {
    let folder = Folder::new();
    folder.report("solve --example shifted --set m=400 --plot noise.svg");
    let slow = "solve --example obstacle --set m=8 --method msor --alpha 1e-3";
    folder.run(&format!("{slow} --max-iterations 20000 --plot long.svg")).exits(1);
    assert!(folder.text("noise.svg").len() < 400_000);
    assert!(folder.text("long.svg").len() < 50_000);
}

#[test]
fn runs_without_a_usual_history_are_drawn_too() {
    let folder = Folder::new();
    folder.write("huge.txt", "-1e305\n1e-300\n1e300\n");
    for (flags, code) in [
        ("--upper 0", 0),
        ("--upper 0 --tol 0", 0),
        ("--lower 1e-310 --upper 1e-310", 0),
        ("--q huge.txt", 0),
        ("--max-iterations 0", 1),
        ("--method psor --phi -exp(exp(z))", 1),
    ] {
        folder.run(&format!("{SOLVE} --grid 3 --plot p.svg {flags}")).exits(code);
        assert!(!folder.text("p.svg").contains("NaN"), "{flags}");
    }
}

#[cfg(unix)]
#[test]
fn the_name_of_a_file_stays_text() {
    let (folder, name) = (Folder::new(), "=1+<b>&\"x\",\u{1}.mtx");
    folder.write(name, MATRIX);
    let once = "--threads 1 --repeats 1 --csv s.csv";
    for subcommand in ["solve", &format!("scale {once}")] {
        let report = folder.report(&format!("{subcommand} --matrix {name} --q q.txt --plot p.svg"));
        assert_eq!(report["problem"], name);
        let svg = folder.text("p.svg");
        assert!(svg.contains("&lt;b&gt;&amp;") && !svg.contains("<b>") && !svg.contains('\u{1}'));
    }
    let mut table = csv::Reader::from_path(folder.path("s.csv")).unwrap();
    assert_eq!(table.records().next().unwrap().unwrap()[0], format!("'{name}"));
}
