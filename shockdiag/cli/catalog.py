"""``shockdiag catalog``."""

from shockdiag.cli.options import Catalogs, Format
from shockdiag.cli.output import print_table, prose
from shockdiag.errors import unknown

_GROUPS = ("kind", "topic", "frequency")


def catalog(
    name: str | None = None, /, *, format: Format = "table", catalogs: Catalogs = None
) -> None:
    """List the published shocks and control sets.

    Parameters
    ----------
    name
        An id, for its citation and terms; or a kind, topic or frequency, such as monetary.
    """
    from shockdiag.catalog.entries import list_catalog

    entries = list_catalog(catalogs or ())
    if name is not None:
        groups = ["id"] if name in entries["id"].values else list(_GROUPS)
        chosen = entries[(entries[groups] == name).any(axis=1)]
        if chosen.empty:
            raise unknown(
                "entry or group", name, entries[[*_GROUPS, "id"]].melt()["value"].unique()
            )
        entries = chosen
    if len(entries) == 1 and format == "table":
        prose(*(f"{key}: {value}" for key, value in entries.iloc[0].items()))
        return
    marked = entries["description"] + entries["reconstruction"].map(
        {True: " (reconstruction)", False: ""}
    )
    text = entries[["id", *_GROUPS, "start", "end"]].assign(description=marked)
    print_table(
        entries,
        format,
        "The catalog",
        text,
        ["For a citation and terms of use: shockdiag catalog ID"],
    )
