"""The data sets of R's survival package, with its names, columns, levels and order of rows."""

from __future__ import annotations

import pandas as pd

from survbridge.datasets.reading import read

_CGD_CENTERS = [
    "Harvard Medical Sch", "Scripps Institute", "Copenhagen", "NIH", "L.A. Children's Hosp",
    "Mott Children's Hosp", "Univ. of Utah", "Univ. of Washington", "Univ. of Minnesota",
    "Univ. of Zurich", "Texas Children's Hosp", "Amsterdam", "Mt. Sinai Medical Ctr",
]  # fmt: skip


def lung() -> pd.DataFrame:
    """Days to death of 228 patients with advanced lung cancer.

    Returns
    -------
    pandas.DataFrame
        ``status`` is 1 if censored and 2 if dead, and ``sex`` is 1 for men and 2 for women. The
        others are ``inst`` (institution), ``time``, ``age``, the performance scores ``ph.ecog``,
        ``ph.karno`` (by the physician) and ``pat.karno`` (by the patient), ``meal.cal`` and
        ``wt.loss`` (pounds).

    References
    ----------
    From the North Central Cancer Treatment Group: Loprinzi et al. (1994), Journal of Clinical
    Oncology 12, 601–607.
    """
    return read("lung")


def veteran() -> pd.DataFrame:
    """Days to death of 137 men in a randomised trial of two treatments for lung cancer.

    Returns
    -------
    pandas.DataFrame
        Columns: ``trt`` (1 standard, 2 test), ``celltype``, ``time``, ``status`` (1 if dead),
        ``karno`` (Karnofsky score), ``diagtime`` (months since diagnosis), ``age`` and ``prior``
        (10 after earlier therapy, else 0).

    References
    ----------
    The Veterans' Administration trial, as given by Kalbfleisch and Prentice (1980), The Statistical
    Analysis of Failure Time Data.
    """
    return read("veteran", celltype=["squamous", "smallcell", "adeno", "large"])


def ovarian() -> pd.DataFrame:
    """Days to death of 26 women in a randomised trial of two treatments for ovarian cancer.

    Returns
    -------
    pandas.DataFrame
        Columns: ``futime``, ``fustat`` (1 if dead), ``age``, ``resid.ds`` (2 if disease remained,
        else 1), ``rx`` (the arm) and ``ecog.ps`` (performance; 1 is better).

    References
    ----------
    From Edmonson et al. (1979), Cancer Treatment Reports 63, 241–247.
    """
    return read("ovarian")


def aml() -> pd.DataFrame:
    """Weeks in remission of 23 patients with acute myelogenous leukaemia.

    Returns
    -------
    pandas.DataFrame
        Columns: ``time``, ``status`` (1 if the relapse was seen) and ``x``, whether chemotherapy
        was maintained. R also calls it ``leukemia``.

    References
    ----------
    As given by Miller (1997), Survival Analysis, Wiley.
    """
    return read("aml", x=["Maintained", "Nonmaintained"])


def colon() -> pd.DataFrame:
    """A trial of adjuvant chemotherapy in 929 patients with colon cancer, with two rows for each.

    Returns
    -------
    pandas.DataFrame
        ``etype`` is 1 in the row for recurrence and 2 in the row for death; ``time`` is in days,
        and ``status`` is 1 for the event. ``rx`` is observation, levamisole, or levamisole with
        fluorouracil. ``sex`` is 1 for men. ``obstruct``, ``perfor`` and ``adhere`` are 1 for
        obstruction, perforation and adherence; ``nodes`` counts positive nodes, and ``node4`` marks
        more than four (the two do not always agree). ``differ`` is the grade (1 to 3), ``extent``
        the local spread (1 to 4), and ``surg`` is 1 after a long wait from surgery.

    References
    ----------
    From Moertel et al. (1990), New England Journal of Medicine 322, 352–358, with the longer
    follow-up of their final report.
    """
    return read("colon", rx=["Obs", "Lev", "Lev+5FU"])


def pbc() -> pd.DataFrame:
    """The Mayo Clinic's 418 patients with primary biliary cholangitis, 312 of them in a trial.

    Returns
    -------
    pandas.DataFrame
        ``time`` is in days, and ``status`` is 0 if censored, 1 for a transplant and 2 for death.
        ``trt`` is 1 for D-penicillamine and 2 for placebo. The rest are findings at entry, among
        them ``bili`` (bilirubin), ``albumin``, ``protime``, ``edema`` and the histological
        ``stage``.

    References
    ----------
    As given by Therneau and Grambsch (2000), Modeling Survival Data.
    """
    return read("pbc", sex=["m", "f"])


def heart() -> pd.DataFrame:
    """The 103 patients of the Stanford heart transplant programme, in 172 rows of (start, stop].

    Returns
    -------
    pandas.DataFrame
        Columns: ``start`` and ``stop`` in days, ``event`` (1 if dead), ``age`` less 48 years,
        ``year`` of acceptance from November 1967, ``surgery`` (1 after a bypass), the factor
        ``transplant``, and ``id``.

    References
    ----------
    From Crowley and Hu (1977), Journal of the American Statistical Association 72, 27–36.
    """
    return read("heart", transplant=["0", "1"])


def cgd() -> pd.DataFrame:
    """Serious infections of 128 patients with chronic granulomatous disease, in 203 rows.

    Returns
    -------
    pandas.DataFrame
        Each row is the days (``tstart``, ``tstop``] of patient ``id``, and ``status`` is 1 if it
        ends in an infection; ``enum`` counts a patient's rows. ``treat`` is placebo or gamma
        interferon, and ``random`` is the date of randomisation. The rest describe the patient and
        hospital at entry.

    References
    ----------
    The International Chronic Granulomatous Disease Cooperative Study Group's trial, as given by
    Fleming and Harrington (1991), Counting Processes and Survival Analysis, appendix D.2.
    """
    levels = {
        "center": _CGD_CENTERS,
        "treat": ["placebo", "rIFN-g"],
        "sex": ["male", "female"],
        "inherit": ["X-linked", "autosomal"],
        "hos.cat": ["US:NIH", "US:other", "Europe:Amsterdam", "Europe:other"],
    }
    return read("cgd", **levels).astype({"random": "datetime64[us]"})


def kidney() -> pd.DataFrame:
    """Days to infection at the catheter of 38 dialysis patients, twice for each.

    Returns
    -------
    pandas.DataFrame
        Columns: ``id``, ``time``, ``status`` (1 for an infection), ``age``, ``sex`` (1 for men, 2
        for women), ``disease`` and ``frail``, the frailty that the paper estimated.

    References
    ----------
    From McGilchrist and Aisbett (1991), Biometrics 47, 461–466.
    """
    return read("kidney", disease=["Other", "GN", "AN", "PKD"])


def mgus2() -> pd.DataFrame:
    """Progression and death of 1,384 patients with monoclonal gammopathy: competing risks.

    Returns
    -------
    pandas.DataFrame
        ``ptime`` and ``pstat`` are the months to a plasma cell malignancy and whether one came;
        ``futime`` and ``death`` are the same for death. At diagnosis: ``age``, ``sex``, ``dxyr``
        (the year), ``hgb`` (haemoglobin), ``creat`` (creatinine) and ``mspike`` (the serum spike).

    References
    ----------
    From the Mayo Clinic: Kyle et al. (2002), New England Journal of Medicine 346, 564–569.
    """
    return read("mgus2", sex=["F", "M"])


def genfan() -> pd.DataFrame:
    """Field data on the fans of 70 diesel generators, of which 12 failed.

    Returns
    -------
    pandas.DataFrame
        Columns: ``hours`` of service and ``status`` (1 for a failure, 0 for a suspension).

    References
    ----------
    From Nelson (1982), Applied Life Data Analysis, as given by Meeker and Escobar (1998),
    Statistical Methods for Reliability Data.
    """
    return read("genfan")


def imotor() -> pd.DataFrame:
    """An accelerated life test of the insulation of 40 motors, 10 at each of four temperatures.

    Returns
    -------
    pandas.DataFrame
        Columns: ``temp`` in °C, ``time`` in hours and ``status`` (1 for a failure). None failed at
        150 °C.

    References
    ----------
    From Nelson and Hahn (1972), Technometrics 14, 247–269.
    """
    return read("imotor")


def capacitor() -> pd.DataFrame:
    """A life test of 64 glass capacitors, 8 at each of two temperatures and four voltages.

    Returns
    -------
    pandas.DataFrame
        Columns: ``temperature`` in °C, ``voltage``, ``time`` in hours and ``status`` (1 for a
        failure). Each group was stopped at its fourth failure. The column ``fail`` is empty, as in
        R.

    References
    ----------
    From Zelen (1959), Technometrics 1, 269–288, as given by Meeker and Escobar (1998), Statistical
    Methods for Reliability Data.
    """
    return read("capacitor").astype({"fail": "boolean"})
