"""What a notebook shows."""

import re

import numpy as np

import survbridge as sb
from survbridge.results import notebook

BY_GROUP = "Surv(time, censor) ~ group"


def cells(page):
    return [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in re.findall("<tr>.*", page)]


def test_a_summary_has_its_call_tables_and_tests(remission):
    page = sb.coxph(BY_GROUP, remission).summary()._repr_html_()
    assert page.count("<table") == 2
    assert cells(page)[3] == ["groupTreatment", "0.2076", "4.817", "0.09251", "0.4659"]
    assert "coxph(Surv(time, censor) ~ group" in page
    assert "Likelihood ratio test= 16.35" in page


def test_a_level_is_text(remission):
    data = remission.assign(group=np.where(remission.group == "Control", "<b>a", "$x$ & y"))
    page = sb.survfit(BY_GROUP, data).summary(times=10)._repr_html_()
    assert page.count("<table") == 2
    assert "<b>" not in page
    assert "group=&lt;b&gt;a" in page


def test_sentences_get_the_tidy_table():
    page = sb.descdist([1, 2, 3, 4, 10], graph=False)._repr_html_()
    assert "summary statistics" in page
    assert "10" in cells(page)[1]


def test_a_long_table_is_cut():
    page = sb.survfit(sb.Surv(np.arange(1, 2501))).summary()._repr_html_()
    assert len(cells(page)) == 42
    assert re.findall(r"\[.* more rows", page) == ["[2,460 more rows"]


def test_r_checks_what_is_shown(remission, monkeypatch, r):
    def shown():
        with sb.record() as log:
            sb.survdiff(BY_GROUP, remission)._repr_html_()
            sb.survfit(sb.Surv(np.arange(1, 71))).summary()._repr_html_()
        return sb.validate(log, baselines=False)

    assert shown().ok
    monkeypatch.setattr(notebook, "_escaped", lambda text: text.replace("19.3", "91.3"))
    assert shown().counts["disagrees"] == 1
