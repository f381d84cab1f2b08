//! Flags of `solve`, and its reports.

use multisplit::gallery::Example;
use multisplit::{
    Coupling, Method, Ordering, Partition, Scheme, SecondSplitting, Settings, Solver, Sweep,
};
use serde_json::json;

use crate::support::{Folder, SOLVE, assert_close, number, repository};

#[test]
fn files_are_solved_into_files() {
    let folder = Folder::new();
    let outcome = folder.run(&format!("{SOLVE} --output z.mtx --output-w w.npy")).exits(0);
    assert!(outcome.stdout.contains("converged"));
    assert_eq!(outcome.stderr, "");
    assert_close(&folder.vector("z.mtx"), &[1.0, 0.0, 2.0]);
    assert_close(&folder.vector("w.npy"), &[0.0, 1.0, 0.0]);
}

#[test]
fn the_json_report_has_its_fixed_keys() {
    let flags = "--method tmmsor --threads 2 --blocks 3 --history --tol 1e-9";
    let report = Folder::new().report(&format!("{SOLVE} {flags}"));
    assert_eq!(report["format_version"], 1);
    assert_eq!([&report["status"], &report["method"]], ["converged", "tmmsor"]);
    assert_eq!([&report["threads"], &report["blocks"]], [2, 3]);
    assert!(number(&report["residual"]) <= 1e-9 && report["tolerance"] == 1e-9);
    assert!(number(&report["setup_seconds"]) > 0.0 && number(&report["solve_seconds"]) > 0.0);
    assert_eq!(report["stages"][0]["iterations"], report["iterations"]);
    assert_eq!(report["stages"][0]["reason"], "it was asked for");
    assert_eq!(report["iterations"], report["history"].as_array().unwrap().len() - 1);
}

#[test]
fn the_json_report_has_the_parameters_and_the_partition_that_ran() {
    let flags = "--method tmmsor --alpha 1.1,0.9,0.5 --anderson 2 --phi 2*z --blocks 2 --overlap 1";
    let report = Folder::new().report(&format!("{SOLVE} {flags}"));
    let parameters = json!({
        "alpha": [1.1, 0.9], "beta": [1.1, 0.9], "anderson": 2, "inner_sweeps": 1, "theta": null,
        "shift": { "multiple": 1.0, "constant": report["parameters"]["shift"]["constant"] },
        "omega1": null, "omega2": null, "omega3": null, "omega4": null,
        "second_splitting": null, "splitting": null, "coupling": null,
    });
    let partition = json!({
        "kind": "overlapping", "blocks": 2, "overlap": 1, "sweeps": [["forward", "backward"]],
        "ordering": "natural",
    });
    assert_eq!([&report["parameters"], &report["partition"]], [&parameters, &partition]);
    assert_close(&[number(&report["parameters"]["shift"]["constant"])], &[2.0]);

    let manual = std::fs::read_to_string(repository().join("docs/cli.md")).unwrap();
    for object in [&parameters, &parameters["shift"], &partition] {
        for key in object.as_object().unwrap().keys() {
            assert!(manual.contains(&format!("`{key}`")), "{key} is not documented");
        }
    }
}

#[test]
fn the_json_report_fills_in_the_defaults_of_each_method() {
    let folder = Folder::new();
    folder.write("d.txt", "4\n5\n6\n");
    folder.write("half.txt", "0.5\n0.5\n0.5\n");
    let shift =
        |multiple: f64, constant: f64| json!({ "multiple": multiple, "constant": constant });
    for (flags, key, expected) in [
        ("auto", "/parameters", json!(null)),
        ("auto", "/partition/sweeps", json!(null)),
        ("auto --ordering locality", "/partition/ordering", json!("locality")),
        ("mj", "/parameters/beta", json!([0.0])),
        ("mj --partition interleaved", "/partition/kind", json!("interleaved")),
        ("mj --weights half.txt --weights half.txt", "/partition/kind", json!("weights")),
        ("mgs --sweeps backward/forward", "/partition/sweeps", json!([["backward"]])),
        ("mgs --inner-sweeps 2", "/parameters/inner_sweeps", json!(2)),
        ("mgs --shift 1.5D", "/parameters/shift", shift(1.5, 0.0)),
        ("mgs --shift 5", "/parameters/shift", shift(0.0, 5.0)),
        ("mgs --shift d.txt", "/parameters/shift", json!("d.txt")),
        ("nratmgs", "/parameters/theta", json!(1.0)),
        ("nratmgs", "/parameters/omega4", json!(0.0)),
        ("nratmgs", "/parameters/second_splitting", json!("whole")),
        ("nratmgs --omega1 6 --omega2 1", "/parameters/shift", shift(0.0, 5.0)),
        ("mgfp", "/parameters/omega1", json!(1.0)),
        ("mgfp", "/parameters/coupling", json!(0.1)),
        ("smms", "/parameters/alpha", json!(null)),
        ("smms", "/parameters/splitting", json!("whole")),
        ("smms --shift quasi-optimal", "/parameters/shift", json!("quasi-optimal")),
    ] {
        let report = folder.report(&format!("{SOLVE} --method {flags}"));
        assert_eq!(report.pointer(key), Some(&expected), "{flags}");
    }
}

#[test]
fn strictly_dominant_rows_have_a_proven_bound() {
    let folder = Folder::new();
    assert_eq!(folder.report(SOLVE)["error_is_bound"], true);
    assert!(folder.run(SOLVE).exits(0).stdout.contains("at most "));
}

#[test]
fn other_rows_have_an_estimate_and_may_have_a_warning() {
    let folder = Folder::new();
    let hilbert = |row: u32| (1..=12).map(move |column| 1.0 / f64::from(row + column));
    let line = |row| hilbert(row).map(|entry| format!("{entry} ")).collect::<String>() + "\n";
    let load = |row| format!("{}\n", -hilbert(row).sum::<f64>());
    folder.write("hilbert.txt", (0..12).map(line).collect::<String>());
    folder.write("load.txt", (0..12).map(load).collect::<String>());
    let solve = "solve --matrix hilbert.txt --q load.txt";
    let report = folder.run(&format!("{solve} --json")).exits(0).json();
    assert!(report["error_is_bound"] == false && report["warning"].is_string());
    assert!(!folder.run(solve).exits(0).says("warning: ").stdout.contains("at most "));
}

#[test]
fn values_may_begin_with_a_minus() {
    let folder = Folder::new();
    folder.report(&format!("{SOLVE} --lower -inf --upper -1e-0 --output z.txt"));
    assert_close(&folder.vector("z.txt"), &[-1.0, -1.5, -1.0]);
    folder.report(&format!("{SOLVE} --lower -1 --phi -atan(1/(z+2)) --slopes -1,1 --output z.txt"));
    let z = folder.vector("z.txt");
    assert_close(&[4.0 * z[0] - z[1] - 4.0], &[(1.0 / (z[0] + 2.0)).atan()]);
}

#[test]
fn flags_give_the_bits_of_the_library() {
    let folder = Folder::new();
    let problem = Example::new("k18").unwrap().with("m", 8.0).unwrap().generate().unwrap();
    folder.write("quarter.txt", "0.25\n".repeat(64));
    folder.write("rest.txt", "0.75\n".repeat(64));
    let method = |method: Method| Settings::new().method(method);
    let partition = |partition| method(Scheme::Tmmgs.into()).partition(partition);
    let two_sweep =
        Method::new(Scheme::Nratmgs).theta(1.1).second_splitting(SecondSplitting::Upper);
    let per_block = Method::new(Scheme::Tmmaor).block_alphas([1.1, 0.9]).block_betas([0.8, 0.7]);
    let cases = [
        (
            "maor --alpha 0.9 --beta 0.7 --gamma 3 --shift 5",
            method(Method::new(Scheme::Maor).alpha(0.9).beta(0.7).gamma(3.0).shift(5.0)),
        ),
        (
            "nratmgs --theta 1.1 --second-splitting upper --omega1 5.25 --omega2 quarter.txt \
             --omega3 5.5 --omega4 0.5",
            method(two_sweep.omega1(5.25).omega2(0.25).omega3(5.5).omega4(0.5)),
        ),
        (
            "mgfp --coupling 0.05",
            method(Method::new(Scheme::Mgfp).coupling(Coupling::scaled(0.05))),
        ),
        ("msor --shift 0.6D", method(Method::new(Scheme::Msor).relative_shift(0.6))),
        (
            "tmmaor --blocks 3 --alpha 1.1,0.9 --beta 0.8,0.7 --anderson 2 --inner-sweeps 3",
            method(per_block.anderson(2).inner_sweeps(3)).partition(Partition::default().blocks(3)),
        ),
        ("mms --splitting whole", method(Scheme::Mms.into())),
        ("tmmgs --blocks 3 --overlap 5", partition(Partition::overlapping(5).blocks(3))),
        ("tmmgs --ordering locality", partition(Partition::default().ordering(Ordering::Locality))),
        (
            "tmmgs --weights quarter.txt --weights rest.txt --sweeps backward/forward,forward",
            partition(
                Partition::weights(vec![vec![0.25; 64], vec![0.75; 64]])
                    .sweeps([[Sweep::Backward, Sweep::Forward], [Sweep::Forward; 2]]),
            ),
        ),
    ];
    for (flags, settings) in cases {
        folder.report(&format!("solve --example k18 --set m=8 --output z.npy --method {flags}"));
        let expected = Solver::new(problem.problem(), &settings).unwrap().solve().unwrap();
        assert_eq!(folder.vector("z.npy"), expected.z(), "{flags}");
    }
}

#[test]
fn anderson_and_inner_sweeps_save_iterations() {
    let folder = Folder::new();
    let iterations = |flags| {
        let solve = "solve --example obstacle --set m=31 --method tmmsor --blocks 2";
        number(&folder.report(&format!("{solve} {flags}"))["iterations"])
    };
    assert!(2.0 * iterations("--anderson 5") < iterations(""));
    assert!(1.5 * iterations("--inner-sweeps 3") < iterations(""));
}

#[test]
fn a_multiple_of_the_diagonal_is_told_from_a_file() {
    let folder = Folder::new();
    folder.write("2D", "3\n3\n3\n");
    let history = |shift| {
        folder.report(&format!("{SOLVE} --method mj --history --shift {shift}"))["history"].clone()
    };
    assert_eq!([history("2D"), history("./2D")], [history("8"), history("3")]);
    assert_ne!(history("8"), history("3"));
}

#[test]
fn bad_accelerations_and_lists_are_refused() {
    for (flags, cause) in [
        ("--anderson 3", "auto has no such parameter"),
        ("--method mgs --anderson 33", "more than 32"),
        ("--method mgs --inner-sweeps 0", "at least one"),
        ("--method nratmgs --inner-sweeps 2", "nratmgs has no such parameter"),
        ("--method mgs --shift -1D", "not a positive"),
        ("--method msor --alpha 1,x", "`x` is not a number"),
        ("--method maor --alpha 1,1 --beta 1,1,1", "3 for 2 values of alpha"),
    ] {
        Folder::new().run(&format!("{SOLVE} {flags}")).refuses(cause);
    }
}

#[test]
fn the_execution_can_be_chosen() {
    let flags = "--threads 3 --pinning none --instruction-set portable";
    let report = Folder::new().report(&format!("{SOLVE} {flags}"));
    assert_eq!(report["instruction_set"], "portable");
    assert_eq!(report["pinned_cpus"], json!([]));
}

#[test]
fn a_run_that_ends_early_says_why_and_what_to_try() {
    for (flag, value, status) in
        [("--max-iterations", "2", "iteration_limit"), ("--time-limit", "0ms", "time_limit")]
    {
        let outcome =
            Folder::new().run(&format!("{SOLVE} --lower -inf --method mj --json {flag} {value}"));
        let report = outcome.exits(1).says("not converged").says(flag).says("--method auto").json();
        assert_eq!(report["status"], status);
    }
}

#[test]
fn an_overflow_is_still_valid_json() {
    let flags = "--method psor --phi -exp(exp(z)) --history --json";
    let report = Folder::new().run(&format!("{SOLVE} {flags}")).exits(1).json();
    assert_eq!(report["status"], "diverged");
    assert!(report["history"].as_array().unwrap().last().unwrap().is_null());
}

#[test]
fn ambiguous_text_is_settled_by_a_flag() {
    let folder = Folder::new();
    folder.write("one.txt", "2\n");
    folder.write("q.csv", "-1,234\n");
    folder.run("solve --matrix one.txt --q q.csv").refuses("--decimal");
    folder.report("solve --matrix one.txt --q q.csv --decimal comma --output z.txt");
    assert_close(&folder.vector("z.txt"), &[0.617]);

    folder.write("A.txt", "1 1 4\n2 2 4\n3 3 4\n");
    folder.run("solve --matrix A.txt --q q.txt").refuses("--matrix-format");
    assert_eq!(
        folder.report("solve --matrix A.txt --q q.txt --matrix-format triplet")["nonzeros"],
        3
    );
}

#[test]
fn a_solid_takes_coordinates_or_modes_from_files() {
    let folder = Folder::new();
    folder.run("generate punch2d --set m=24 --output solid").exits(0);
    let report = folder.report("solve solid/problem.toml");
    assert_eq!([&report["status"], &report["stages"][0]["method"]], ["converged", "aggregation"]);

    folder.write("modes.txt", "1 0\n0 1\n".repeat(24 * 25));
    assert_eq!(folder.report("solve solid/problem.toml --modes modes.txt")["status"], "converged");
    folder.write("few.txt", "0 0\n1 0\n2 0\n");
    folder.run("solve solid/problem.toml --coordinates few.txt").refuses("3 nodes");
    folder.write("nan.txt", "nan 0\n".repeat(24 * 25));
    folder.run("solve solid/problem.toml --coordinates nan.txt").refuses("NaN");
}

#[test]
fn constraints_come_from_files_and_their_multipliers_go_to_one() {
    let folder = Folder::new();
    folder.write("identity.txt", "1 0\n0 1\n");
    folder.write("load.txt", "-1\n-2\n");
    folder.write("dense.txt", "1 1\n");
    folder.write("triplets.txt", "1 1 1.0\n1 2 1.0\n");
    folder.write("B.mtx", "%%MatrixMarket matrix coordinate real general\n1 2 2\n1 1 1\n1 2 1\n");
    let base = "solve --matrix identity.txt --q load.txt --lower=-inf";
    for file in ["dense.txt", "triplets.txt", "B.mtx"] {
        let outputs = "--output z.txt --output-multipliers m.txt";
        let report = folder.report(&format!("{base} --constraints {file} --high 1 {outputs}"));
        assert_eq!((&report["status"], &report["constraints"]), (&"converged".into(), &1.into()));
        assert_close(&[folder.vector("z.txt"), folder.vector("m.txt")].concat(), &[0.0, 1.0, -1.0]);
    }
    let constrained = format!("{base} --constraints B.mtx");
    let starts = "--start z.txt --start-multipliers m.txt";
    assert_eq!(folder.report(&format!("{constrained} --high 1 {starts}"))["iterations"], 0);

    folder.write("wide.txt", "1 1 1 1 1\n");
    folder.run(&format!("{base} --constraints wide.txt --low 0")).refuses("5 columns");
    folder.run(&constrained).refuses("needs --low or --high");
    folder.run(&format!("{base} --low 0")).refuses("--lower and --upper");
    folder.run(&format!("{constrained} --low 2 --high 1")).refuses("exceeds the high side");
    folder.run(&format!("{constrained} --low load.txt")).refuses("load.txt: the low side");
    folder.run(&format!("{constrained} --low 0 --method msor")).refuses("takes no constraints");
}
