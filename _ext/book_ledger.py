"""Sphinx extension: write the ledger of statements, and warn of any that lacks a part."""

from collections import Counter
from pathlib import Path

from book_pages import BEFORE_IDS, insert_before, tags
from book_statements import EVIDENCE, KINDS, NO_PLACE, SAMPLED, VERDICTS, Statement, boxes
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.util.logging import getLogger
from sphinx.util.typing import ExtensionMetadata
from sphinx_proof.nodes import proof_node

MARKER = "% The build writes the ledger here."
# A longtable may run over a page in print.
TABLE = """
**[]({notebook})**

:::{{table}}
:class: l1-ledger longtable
:widths: 28 20 12 12 12 16

| Statement | Source | Verdict | Evidence | Formulas read | Go to |
| --- | --- | --- | --- | --- | --- |
{rows}
:::"""


def ledger(folder: Path) -> str:
    """Return the ledger of the notebooks in a folder, as Markdown."""
    tables = []
    everything: list[Statement] = []
    for notebook in sorted(folder.glob("*.ipynb")):
        found = boxes(notebook)
        rows = "\n".join(_row(box) for box in found if box.kind != "definition")
        if rows:
            tables.append(TABLE.format(notebook=notebook.name, rows=rows))
        everything += found
    statements = [box for box in everything if box.kind != "definition"]
    return "\n".join([_summary(statements), formulas_read(everything), *tables])


def formulas_read(found: list[Statement]) -> str:
    """Count the displayed relations of statements and definitions, and those that are read."""
    displayed = sum(len(box.displayed) for box in found)
    read = sum(len(box.readable) for box in found)
    return (
        f"The statements and definitions display {displayed} relations, "
        f"and the checks read {read} of them as printed."
    )


def _summary(found: list[Statement]) -> str:
    """Count the statements by their verdict, and the proved ones by their strongest evidence."""
    verdicts = Counter(statement.verdict for statement in found)
    evidence = Counter(statement.evidence[0] for statement in found if statement.proved)
    by_verdict = ", ".join(f"**{verdict}** {verdicts[verdict]}" for verdict in VERDICTS)
    by_evidence = ", ".join(
        f"**{kind}** {evidence[kind]}" for kind in [*EVIDENCE.values(), SAMPLED]
    )
    return (
        f"The book has {len(found)} statements: {by_verdict}. "
        f"Of these, {evidence.total()} are proved. By their strongest evidence: {by_evidence}."
    )


def _row(statement: Statement) -> str:
    label = statement.label
    title = statement.title.replace("|", r"\|")
    place = statement.place.replace(" of the paper", "").replace(NO_PLACE, "—")
    links = []
    if statement.proved:
        links.append(f"{{ref}}`proof <proof-{label}>`")
    if statement.checked:
        links.append(f"{{ref}}`check <check-{label}>`")
    name = f"{{prf:ref}}`{label}`: {title}"
    read = (
        f"{len(statement.readable)} of {len(statement.displayed)}" if statement.displayed else "—"
    )
    if statement.obstacles:
        read += f", not {' or '.join(statement.obstacles)}"
    cells = [name, place, statement.verdict, ", ".join(statement.evidence), read, ", ".join(links)]
    return f"| {' | '.join(cells)} |"


class Anchors(SphinxTransform):
    """Label the proof and the first check of each statement, for the ledger to link to."""

    default_priority = BEFORE_IDS

    def apply(self, **_: object) -> None:
        places: dict[str, nodes.Element] = {}
        label = None  # of the last statement so far
        for node in self.document.findall(nodes.Element):
            if node.get("realtype", node.get("type")) in KINDS:
                label = node["label"]
            elif isinstance(node, proof_node) and label:
                places.setdefault(f"proof-{label}", node.next_node(nodes.paragraph))
            for tag in sorted(tags(node)):
                if tag.startswith("check:"):
                    places.setdefault(tag.replace(":", "-"), node)
        for name, node in places.items():
            target = nodes.target(names=[name])
            self.document.note_explicit_target(target)
            insert_before(node, target)


def on_read(app: Sphinx, page: str, source: list[str]) -> None:
    """Warn of the faults of a notebook, or put the ledger in the page that asks for it."""
    path = Path(app.env.doc2path(page))
    if path.suffix == ".ipynb":
        for statement in boxes(path):
            for fault in statement.faults:
                getLogger(__name__).warning(fault, location=page)
    elif MARKER in source[0]:
        app.env.note_reread()  # the notebooks may change while this page does not
        source[0] = source[0].replace(MARKER, ledger(path.parent))


def setup(app: Sphinx) -> ExtensionMetadata:
    app.add_transform(Anchors)
    app.connect("source-read", on_read)
    return {"parallel_read_safe": True}
