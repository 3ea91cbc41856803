"""``opinf-nonint show``."""

from pathlib import Path
from typing import Annotated

from ..files import MODEL, PAGE, load_model, model_file
from ..messages import UsageError, say
from ..options import Model, flag


def show(
    model: Model,
    *,
    out: Annotated[
        Path | None,
        flag("FILE", "Where the page goes. The default is beside the model.", "--out", "-o"),
    ] = None,
) -> None:
    """Summarize a model, and write its report page."""
    from ..report.summary import print_summary

    source = model_file(model)
    page = out or source.with_name(PAGE if source.name == MODEL else f"{source.stem}.html")
    if page.is_dir():
        page /= PAGE
    if page.suffix.lower() not in {".html", ".htm"}:
        raise UsageError(f"the report is a web page: --out must end in .html, unlike {page}")
    loaded = load_model(source)
    print_summary(loaded)

    from ..report.page import write_page

    try:
        write_page(loaded, page)
    except OSError as error:
        error.add_note("Say where the page can go: --out FILE.html")
        raise
    say(f"Wrote {page}")
