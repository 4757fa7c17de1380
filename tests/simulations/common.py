from pathlib import Path

REFERENCE = Path(__file__).parents[1] / "reference"
DOCS = Path(__file__).parents[2] / "docs"
RESULTS = DOCS / "results"


def tidy(rates, **labels):
    table = rates.to_dataframe().reset_index().assign(**labels)
    return table[[*labels, *table.columns.drop(list(labels))]]
