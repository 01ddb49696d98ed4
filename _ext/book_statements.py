"""Read the statements of the book out of its notebooks.

A statement is a box whose first line reads ``*place in the paper · verdict*``. Its proof is the
proof box that follows it. Its checks are the code cells tagged ``check:<its label>``, and what
they call tells how strong the evidence is. Only an observation may have its checks folded away.

Each relation that a box displays must stand, as printed, in a ``check.printed`` of such a cell,
which may be folded. That holds for the boxes of definitions too.
"""

import ast
import json
import re
from dataclasses import dataclass, field
from pathlib import Path

from l1book.display.latex import relations, tokens

KINDS = ("theorem", "lemma", "proposition", "corollary", "observation")
VERDICTS = ("holds", "sharpened", "corrected", "classical", "added here")
NO_PLACE = "Not in the paper"

BOX = re.compile(
    r"(?P<fence>:{3,})\{prf:(?P<kind>" + "|".join([*KINDS, "definition", "proof"]) + r")\}"
    r"(?P<title>.*)\n"
    r"(?P<options>(?::\w+:.*\n)*)"
    r"\s*(?=(?P<first_line>.*))(?P<body>(?s:.*?))^(?P=fence)$",
    re.MULTILINE,
)
DISPLAY = re.compile(
    r"(?:\$\$|```\{math\}|\\begin\{align\*?\})(.*?)(?:\$\$|```|\\end\{align\*?\})", re.S
)
# What no finite computation can evaluate, by the sign that the ledger shows for it.
UNREADABLE = {
    "→": re.compile(r"\\to\b"),
    "O(·)": re.compile(r"\b[Oo]\("),
    "∫": re.compile(r"\\int(?![a-z])|\\mathbb\{E\}"),
    "{ : }": re.compile(r"\\\{.*:.*\\\}"),  # an optimum over a set
}
LABEL = re.compile(r":label: *(?P<label>\S+)")
STANDING = re.compile(rf"\*(?P<place>.+) · (?P<verdict>{'|'.join(VERDICTS)})\*")
# A call outside a comment. trial_vectors makes inputs, and checks nothing.
CALL_OF_CHECK = re.compile(
    r"^[^#\n]*\b(?P<name>check\.(?!trial_vectors)\w+|decide\.(?:holds|fails))\(", re.MULTILINE
)
# The calls that are more than a sample, strongest first.
EVIDENCE = {"decide.holds": "decided", "check.attained": "attained"}
SAMPLED = "sampled"
# Tags that begin so take a cell from the reader, or let it fail or go unrun.
EXCUSING_TAGS = ("remove", "skip", "nbval", "raises")


@dataclass
class Statement:
    """A box, with what the ledger says of it. A part that the box lacks is empty."""

    kind: str
    title: str
    label: str
    place: str
    verdict: str
    proved: bool = False
    calls: set[str] = field(default_factory=set)  # the checks that its cells make
    displayed: list[str] = field(default_factory=list)  # the relations in its box
    read: set[tuple[str, ...]] = field(default_factory=set)  # the tokens of those in its checks
    strengths: set[str] = field(default_factory=set)  # of those checks

    @property
    def readable(self) -> list[str]:
        """The displayed relations that can be evaluated."""
        return [relation for relation in self.displayed if not _obstacles(relation)]

    @property
    def obstacles(self) -> list[str]:
        """The signs for what keeps the other relations from being read."""
        return sorted({sign for relation in self.displayed for sign in _obstacles(relation)})

    @property
    def checked(self) -> bool:
        """Whether a cell checks it."""
        return bool(self.calls)

    @property
    def evidence(self) -> list[str]:
        """Return "decided", "attained", both, or else "sampled"."""
        strong = [kind for call, kind in EVIDENCE.items() if call in self.calls | self.strengths]
        return strong or [SAMPLED]

    @property
    def faults(self) -> list[str]:
        """Return a sentence for each part that is missing."""
        unread = [relation for relation in self.readable if tokens(relation) not in self.read]
        missing = [f"check.printed, in a cell tagged check:{self.label}, of {r}" for r in unread]
        if self.kind != "definition":
            missing += self._missing_parts()
        return [f"The {self.kind} '{self.title}' has no {part}." for part in missing]

    def _missing_parts(self) -> list[str]:
        missing = []
        if not self.label:
            missing.append("label")
        if not self.verdict:
            missing.append("first line '*place · verdict*'")
        if self.verdict == "classical" and self.place == NO_PLACE:
            missing.append("source, which a classical statement needs")
        if not self.proved and self.kind != "observation":
            missing.append("proof")
        if not self.checked:
            missing.append(f"visible cell tagged check:{self.label} that calls check")
        return missing


def statements(notebook: Path) -> list[Statement]:
    """Return the statements of a notebook, in order."""
    return [box for box in boxes(notebook) if box.kind != "definition"]


def boxes(notebook: Path) -> list[Statement]:
    """Return the statements and the definitions of a notebook, in order."""
    found: list[Statement] = []
    terms: set[str] = set()  # the variables that hold terms of the prover
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        text = "".join(cell["source"])
        tags = cell["metadata"].get("tags", [])
        if cell["cell_type"] == "markdown":
            for box in BOX.finditer(text):
                if box["kind"] != "proof":
                    found.append(_statement(box))
                elif found:
                    found[-1].proved = True
            continue
        read, strengths = _printed_checks(text, terms)
        if any(tag.startswith(EXCUSING_TAGS) for tag in tags):
            continue
        folded = any(tag.startswith("hide") for tag in tags)
        for statement in found:
            if f"check:{statement.label}" in tags:
                statement.read |= read
                statement.strengths |= strengths
                if not folded or statement.kind == "observation":
                    statement.calls.update(CALL_OF_CHECK.findall(text))
    return found


def _statement(box: re.Match[str]) -> Statement:
    label = LABEL.search(box["options"])
    standing = STANDING.fullmatch(box["first_line"].strip())
    return Statement(
        kind=box["kind"],
        title=box["title"].strip(),
        label=label["label"] if label else "",
        place=standing["place"] if standing else "",
        verdict=standing["verdict"] if standing else "",
        displayed=[] if box["kind"] == "observation" else _displayed(box["body"]),
    )


def _displayed(body: str) -> list[str]:
    return [relation for display in DISPLAY.findall(body) for relation in relations(display)]


def _obstacles(relation: str) -> list[str]:
    return [sign for sign, pattern in UNREADABLE.items() if pattern.search(relation)]


def literals(call: ast.Call, keywords: tuple[str, ...] = ("where", "given")) -> list[ast.Constant]:
    """Return the formulas that stand as they are in a call of check.printed."""
    lists = [keyword.value for keyword in call.keywords if keyword.arg in keywords]
    nodes = [*call.args[:1], *(item for node in lists for item in getattr(node, "elts", []))]
    return [node for node in nodes if isinstance(node, ast.Constant)]


def _printed_checks(code: str, terms: set[str]) -> tuple[set[tuple[str, ...]], set[str]]:
    """Return the relations that a cell hands to check.printed, and the checks that this amounts to.

    A call decides its relation if it mentions the prover or one of the `terms`, which this updates.
    """
    read = set()
    strengths = set()

    def uses_the_prover(node: ast.AST) -> bool:
        return any(getattr(part, "id", "") in {"decide", *terms} for part in ast.walk(node))

    for step in ast.parse(code).body:
        for call in ast.walk(step):
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "check.printed":
                read |= {tokens(r) for text in literals(call) for r in relations(text.value)}
                if uses_the_prover(call):
                    strengths.add("decide.holds")
                elif any(
                    keyword.arg == "share" and ast.unparse(keyword.value) != "None"
                    for keyword in call.keywords
                ):
                    strengths.add("check.attained")
        is_term = isinstance(step, ast.Assign) and uses_the_prover(step.value)
        for node in ast.walk(step):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                terms.add(node.id) if is_term else terms.discard(node.id)
    return read, strengths
