import io
import json
from pathlib import Path

import pandas as pd
import pytest

import survbridge as sb

# Each sheet has failures at 10, 20 and 20, and two suspensions at 50: 150 hours and 3 failures.
UNITS = "10,{0}\n20,{0}\n20,{0}\n50,{1}\n50,{1}\n"
SAME_TEST = [
    ("Hours,State\n" + UNITS.format("F", "S"), ""),
    ("Time (h),Result\n" + UNITS.format("Failed", "Suspended"), ""),
    ("hours,result\n" + UNITS.format("Fail", "Pass"), ""),
    ("hours,failures,survivors\n10,1,0\n20,2,0\n50,0,2\n", ""),
    ("hours,failures,survivors\n10,1,4\n20,2,3\n", "--suspensions survivors"),
    ("cycles,status\n" + UNITS.format(1, 0), ""),
    ("TimeToFailure,Failed?\n" + UNITS.format("yes", "no"), ""),
    ("age,event\n" + UNITS.format("TRUE", "FALSE"), ""),
    ("time,censored\n" + UNITS.format("F", "C"), ""),
    ("Laufzeit,Zustand\n" + UNITS.format("F", "S"), ""),
    ("time,censored\n" + UNITS.format(0, 1), "--failed 0"),
    ("time,status\n" + UNITS.format(2, 1), "--failed 2"),
    ("time,failed\n" + UNITS.format("X", ""), "--failed x"),
    (
        "time,mode\n10,wear\n20,crack\n20,wear\n50,-\n50,-\n",
        "--state mode --failed wear --failed crack",
    ),
    ("time,state\n10,f\n20,F\n20,Failed\n50,s\n50,S\n", ""),
    ("Number in State,State F or S,State End Time\n1,F,10\n2,F,20\n0,F,30\n2,S,50\n", ""),
    ("Serial No.,hours,F/S,Qty,notes\na,10,F,1,7\nb,20,F,2,see log\nc,50,S,2,\n", ""),
    ("hours,failures,suspensions\n10,1,0\n20,2,\n50,0,2\n", ""),
    ("hours,failed,suspended\n10,1,0\n20,2,0\n50,0,2\n", ""),
    ("readout,failures,suspensions\n10,1,0\n20,2,0\n50,0,2\n", "--exact"),
    ("failures,right censored\n10,50\n20,50\n20,\n", ""),
    ("failure times,suspension times\n10,50\n20,50\n20,\n", ""),
    ("left,right\n10,10\n20,20\n20,20\n50,\n50,\n", ""),
    ("hours\n10\n20\n120\n", ""),
    ("unit,hours\nA,10\nB,20\nC,120\n", ""),
    ("hours,batch\n10,a\n20,b\n120,a\n", "--all-failed"),
    ("entry age,age,state\n0,10,F\n5,25,F\n7,27,F\n100,200,S\n", ""),
    ("start,end,state\n0,10,F\n5,25,F\n7,27,F\n100,200,S\n", "--entry start"),
    ("hours,state,lot\n10,F,a\n20,F,a\n120,F,a\n7,S,b\n", "--subset 'lot == \"a\"'"),
]


def analysed(run, sheet, flags=""):
    return json.loads(run(f"life - --json --method none {flags}", stdin=sheet).stdout)


@pytest.mark.parametrize(("sheet", "flags"), SAME_TEST)
def test_each_layout_gives_the_mean_that_was_worked_by_hand(run, sheet, flags):
    found = analysed(run, sheet, f"--dist exponential {flags}")
    assert found["failures"] == 3
    assert found["parameters"]["estimate"][1] == pytest.approx(50)


@pytest.mark.parametrize(
    ("sheet", "flags"),
    [
        ("Start,End,Frequency\n0,10,2\n10,20,5\n20,30,4\n30,,9\n", ""),
        ("Last Inspected,State,Time,n\n0,F,10,2\n10,F,20,5\n20,F,30,4\n30,S,30,9\n", ""),
        ("inspection,failures,suspensions\n10,2,0\n20,5,0\n30,4,9\n", "--inspections"),
    ],
)
def test_inspections_are_intervals(run, sheet, flags):
    rows = {"a": [None, 10, 20, 30], "b": [10, 20, 30, None], "n": [2, 5, 4, 9]}
    fit = sb.survreg("Surv(a, b, type = 'interval2') ~ 1", rows, weights="n")
    found = analysed(run, sheet, flags)
    assert [found[key] for key in ("failures", "suspensions", "in_intervals")] == [11, 9, 11]
    assert found["fit"]["scale"] == pytest.approx(fit.scale)


@pytest.mark.parametrize(
    ("sheet", "flags", "message"),
    [
        ("time,censored\n" + UNITS.format(0, 1), "", "coded both ways"),
        ("time,Suspended\n" + UNITS.format("no", "yes"), "", "coded both ways"),
        ("time,status (0=failed)\n" + UNITS.format(0, 1), "", "--failed"),
        ("time,status\n" + UNITS.format(2, 1), "", "--failed"),
        ("time,state\n" + UNITS.format("F", "gone"), "", "'F', 'gone'"),
        ("time,state\n" + UNITS.format("F", ""), "", "--failed"),
        ("time,state\n" + UNITS.format("F", "S"), "--failed 1", "--failed names '1'"),
        ("time,flag\n" + UNITS.format(1, 0), "", "unless 'flag' does"),
        ("time,notes\n" + UNITS.format("", "still running"), "", "--state"),
        ("time,failures\n10,1\n20,2\n50,0\n", "", "no column counts suspensions"),
        ("Laufzeit,failures,suspensions\n10,1,2\n20,2,1\n", "", "--time"),
        ("inspection,failures,suspensions\n10,2,0\n20,5,9\n", "", "--inspections"),
        ("start,end,state\n0,10,F\n5,25,S\n", "", "--entry, --left"),
        ("hours,cycles,state\n1,10,F\n5,25,S\n", "", "Choose with --time"),
        ("n,hours,state\n1,10,F\n2,25,F\n3,30,S\n", "", "just number the rows"),
        ("hours,state,qty\n10,F,1\n25,F,1.5\n", "", "row 2 has 1.5"),
        ("hours\n10\n-25\n", "", "row 2 has -25"),
        ("hours,state\n10,F\n25,\n30,S\n", "", "Row 2 has no value for 'state'"),
        ("left,right,state\n0,10,F\n10,,F\n", "", "Row 2 is a failure"),
        ("entry,age,state\n0,10,F\n30,20,F\n5,40,F\n", "", "row 2"),
        ("hours,state\n10,F\n", "--time huors", "Did you mean 'hours'"),
        ("hours,failures,survivors\n10,2,98\n20,3,90\n", "", "still on test"),
        ("hours,failed,suspended\n10,2,98\n20,3,95\n30,5,90\n", "", "still on test"),
        ("install date,removal date,state\n2020-01-01,2021-01-01,F\n", "", "not subtracted"),
        ("hours,state\n10,S\n20,S\n", "", "--shape"),
        ("hours,state\n10,F\n20,S\n", "", "--shape"),
        ("hours,state\n10,F\n10,F\n", "", "--shape"),
    ],
)
@pytest.mark.filterwarnings("default::survbridge.SurvbridgeWarning")
def test_a_doubtful_sheet_is_refused_with_its_cause(run, sheet, flags, message):
    assert message in run(f"life - {flags}", 2, stdin=sheet).stderr


@pytest.mark.filterwarnings("default::survbridge.SurvbridgeWarning")
def test_a_column_that_may_hold_counts_is_not_passed_over_in_silence(run):
    sheet = "hours,state,Anzahl\n10,F,1\n20,F,1\n50,S,8\n"
    assert "'Anzahl' is not used" in run("life - --method none", stdin=sheet).stderr
    assert analysed(run, sheet, "--count anzahl")["suspensions"] == 8


@pytest.mark.filterwarnings("default::survbridge.SurvbridgeWarning")
def test_a_log_of_repairs_is_not_taken_for_separate_units_in_silence(run):
    sheet = "id,hours,state\n7,10,F\n7,20,F\n7,50,S\n8,40,S\n"
    assert "'id' has 2 values in 4 rows" in run("life - --method none", stdin=sheet).stderr
    assert not run("life - --method none --ignore id", stdin=sheet).stderr


@pytest.mark.filterwarnings("default::survbridge.SurvbridgeWarning")
def test_a_subset_can_leave_out_a_unit_that_enters_too_late(run):
    sheet = "entry,age,state\n0,10,F\n9,8,S\n5,25,F\n7,127,F\n"
    found = analysed(run, sheet, "--dist exponential --subset 'age > entry'")
    assert found["parameters"]["estimate"][1] == pytest.approx(50)


def test_the_normal_distribution_goes_by_that_name(run):
    found = analysed(run, "hours\n10\n20\n60\n", "--dist normal --percent 50")
    assert found["b_life"]["estimate"] == pytest.approx([30])


def test_the_fans_give_their_published_b10_and_say_how_they_were_read(run):
    sb.datasets.genfan().to_csv("fans.csv", index=False)
    result = run("life fans.csv --percent 10 --method wald --csv")
    assert pd.read_csv(io.StringIO(result.stdout)).round().iloc[0].tolist() == [
        10,
        3137,
        1686,
        5837,
    ]
    assert "1 = failed; 0 = suspended" in result.stderr
    assert "12 failures and 58 suspensions among 70 units" in result.stderr


def test_no_failures_give_the_bound_for_a_known_shape(run):
    line = "life - --shape 2 --level 0.9 --percent 10 --json"
    found = json.loads(run(line, stdin="hours,state,qty\n100,S,9\n400,S,1\n").stdout)
    # The squared times add up to 500^2, and -log(0.9) / -log(0.1) = 0.21391^2.
    assert found["b_life"]["lower"] == pytest.approx([500 * 0.21391], rel=1e-5)


def test_the_plot_and_the_report_are_written_and_r_reads_the_sheet(run, r):
    Path("sheet.csv").write_text("Hours,State,Qty\n10,F,1\n20,F,2\n35,F,1\n50,S,2\n")
    result = run("life sheet.csv --method wald --times 15 --plot life.png --report life.html")
    assert "4 failures and 2 suspensions" in result.stdout
    assert Path("life.png").stat().st_size
    assert "n = 4 (6 units), 4 events" in result.stdout
    report = sb.Report.load("life.json")
    assert report.ok
    assert not report.counts["not checked"]
    assert any(section.preparation_checked for section in report.sections)
