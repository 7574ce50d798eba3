"""The bundled data sets."""

from survbridge.declarations.model import Function

_ABOUT = {
    "aml": "Remission of leukaemia, with or without maintenance",
    "bcos": "Months to breast retraction, interval-censored",
    "capacitor": "A life test of capacitors under two stresses",
    "cgd": "Recurrent infections in a trial of interferon",
    "colon": "Recurrence and death in a trial in colon cancer",
    "genfan": "Field data on the fans of generators",
    "heart": "The Stanford heart transplants, as (start, stop] rows",
    "imotor": "An accelerated life test of motor insulation",
    "insulating_fluid": "Breakdown times under progressive censoring",
    "kidney": "Paired times to infection at a catheter",
    "led": "An accelerated life test of diodes",
    "load": "A data set by its name",
    "lung": "Survival with advanced lung cancer",
    "mgus2": "Progression and death as competing risks",
    "ovarian": "A trial in ovarian cancer",
    "parallel_inspections": "Two inspections of a parallel system",
    "pbc": "Survival with primary biliary cholangitis",
    "remission": "Weeks in remission of leukaemia patients",
    "system_failures": "Progressively censored failures of systems",
    "system_lifetimes": "Complete lifetimes of those systems",
    "veteran": "The Veterans' Administration trial in lung cancer",
}
DATASETS = [
    Function(f"datasets.{name}", about=about, role="data", unchecked="It is data, and no result.")
    for name, about in _ABOUT.items()
]
