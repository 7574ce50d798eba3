"""The figures and tables of a paper on the colon cancer trial, written to the current folder.

Prove every number in them with: survbridge validate colon_paper.py --report report.html
"""

import survbridge as sb

YEAR = 365.25
ARMS = {"Obs": "Observation", "Lev": "Levamisole", "Lev+5FU": "Levamisole + 5-FU"}
LABELS = {
    "rx": "Treatment",
    "age": "Age, per year",
    "sex": "Sex",
    "obstruct": "Obstruction",
    "extent": "Local spread",
    "node4": "More than 4 nodes",
}

colon = sb.datasets.colon()
deaths = colon[colon["etype"] == 2].copy()  # each patient has a row for recurrence too
deaths["rx"] = deaths["rx"].cat.rename_categories(ARMS)
for column, levels in {
    "sex": {0: "Women", 1: "Men"},
    "obstruct": {0: "No", 1: "Yes"},
    "extent": {1: "Submucosa", 2: "Muscle", 3: "Serosa", 4: "Beyond the serosa"},
    "node4": {0: "No", 1: "Yes"},
}.items():
    deaths[column] = deaths[column].astype("category").cat.rename_categories(levels)

# Figure 1 and table 1: overall survival by arm
curves = sb.survfit("Surv(time, status) ~ rx", deaths)
ax = curves.plot(
    pval=True,
    surv_median_line="hv",
    risk_table="nrisk_cumevents",
    legend_labs=list(ARMS.values()),
    xscale="d_y",
    break_time_by=YEAR,
    xlab="Years since registration",
    ylab="Overall survival",
)
ax.figure.savefig("figure-1.png", dpi=200)
years = [1 * YEAR, 3 * YEAR, 5 * YEAR]
survival = sb.tbl_survfit(curves, years, label=LABELS["rx"], scale=YEAR, label_header="Year {time}")
survival.save("table-1.docx")

# Figure 2 and table 2: the adjusted Cox model
model = sb.coxph("Surv(time, status) ~ rx + age + sex + obstruct + extent + node4", deaths)
model.plot(labels=LABELS).figure.savefig("figure-2.png", dpi=200)
ratios = sb.tbl_regression(model, exponentiate=True, label=LABELS, title="Hazard ratios for death")
for ending in ("docx", "html", "tex"):
    ratios.save(f"table-2.{ending}")
print(ratios)
print(sb.cox_zph(model))

# Figure 3: the effect of levamisole with fluorouracil in subgroups
effects = sb.subgroups(
    "Surv(time, status) ~ rx",
    deaths,
    by=["sex", "obstruct", "node4"],
    subset='rx != "Levamisole"',
)
labels = {name: LABELS[name] for name in ("sex", "obstruct", "node4")}
effects.plot(labels=labels).figure.savefig("figure-3.png", dpi=200)
