"""The papers' tables and the coverage studies that ``survbridge reproduce`` prints. Not public.

Each method's module has ``tables(run)`` and ``coverage(run)``, which yield sections.
"""

PAPERS = {
    "grouped-exponential": "Asadian and Poursaeed (2023), Tables 1 to 9",
    "grouped-uniform": "Poursaeed (2019), Tables 1 to 4 and the example",
    "progressive-exponential": "Mirniam, Shenavari and Borhani Haghighi (2016), the bounds",
    "coherent-systems": "Fallah, Tables 1 to 5 and the examples",
    "pmrl": "Bohlooli Zefreh (2011), the LED fit",
    "kendall-tau": "Jabbari Nooghabi, Mokhtari and Azarnoosh (2011), Tables 1 to 4",
}
