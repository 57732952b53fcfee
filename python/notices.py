"""Writes THIRD-PARTY-NOTICES.txt, the licences of all that is compiled into the wheel, from Cargo.lock.

Run it after a change of the dependencies. With --check it writes nothing, and fails if that file or the licence
expression in pyproject.toml is out of date.
"""

import json
import re
import subprocess
import sys
import textwrap
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NOTICES = ROOT / "python/THIRD-PARTY-NOTICES.txt"
TARGETS = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "aarch64-apple-darwin", "x86_64-pc-windows-msvc"]
APACHE = "Apache-2.0"
# The licences that we accept, in order of preference where a crate offers a choice. Apache comes first because one copy
# of its text serves all of its crates.
ACCEPTED = [APACHE, "MIT", "BSD-2-Clause", "BSD-3-Clause", "Zlib", "Unicode-3.0"]
# The words with which each licence's terms begin. Any text before them in a crate's file is that crate's own notice.
OPENINGS = {
    "MIT": "Permission is hereby granted",
    "BSD-2-Clause": "Redistribution and use",
    "BSD-3-Clause": "Redistribution and use",
    "Zlib": "This software is provided",
    "Unicode-3.0": "NOTICE TO USER",
}
APACHE_TEXT = re.compile(r" *Apache License\s+Version 2\.0, January 2004.*?END OF TERMS AND CONDITIONS", re.DOTALL)
APACHE_APPENDIX = re.compile(r"APPENDIX: How to apply.*?limitations under the License\.", re.DOTALL)
HEADING = """\
Besides elastihub's own code, its compiled library holds the Rust standard library, under Apache-2.0, and the works
below. Where one offers a choice of licences, the one taken is given. The source of each crate is at
https://crates.io/crates/NAME. This file is written by python/notices.py."""


@dataclass(frozen=True)
class BundledWork:
    """A third party's work within a crate, which the crate's manifest does not declare.

    Its notice is the text of `file` from the words `start` up to the words `end`.
    """

    licence: str
    file: str
    start: str = ""
    end: str | None = None


# The rest of the two NOTICE files is about the crates' test data, which are not compiled.
BUNDLED_WORKS = {
    "dejavu": [BundledWork("Bitstream-Vera AND LicenseRef-Arev-Fonts", "assets/*/LICENSE", end="TeX Gyre DJV Math")],
    "sobol_burley": [BundledWork("BSD-3-Clause", "licenses/JOE_KUO.txt")],
    "subsetter": [BundledWork("MIT", "NOTICE", end="The SIL OPEN FONT LICENSE")],
    "svg2pdf": [
        BundledWork("CC0-1.0", "NOTICE", "The Creative Commons Zero", "CC0 1.0 Universal"),
        BundledWork("MPL-2.0", "NOTICE", "The Mozilla Public License", "The Mozilla Public License"),
    ],
}


@dataclass(frozen=True)
class Crate:
    """A dependency. `expression` is its SPDX licence expression, and `folder` holds its source."""

    name: str
    expression: str
    authors: list[str]
    folder: Path

    def licences(self) -> list[str]:
        """Returns the licences that we take: the preferred one from each choice in the expression."""
        taken = []
        for choice in self.expression.split(" AND "):
            offered = [name.strip("() ") for name in re.split(r" OR |/", choice)]
            accepted = [name for name in ACCEPTED if name in offered]
            if not accepted:
                sys.exit(f"{self.name} is under {self.expression}: read that licence, and add it to ACCEPTED")
            taken.append(accepted[0])
        return taken

    def texts(self, pattern: str) -> list[str]:
        """Returns the texts of the crate's files whose names match the pattern."""
        paths = [path for path in sorted(self.folder.iterdir()) if re.match(pattern, path.name, re.IGNORECASE)]
        return [path.read_text("utf-8") for path in paths if path.is_file()]


@dataclass
class Section:
    """One licence text in the output. `holders` maps each copyright notice to the works that carry it."""

    licence: str
    terms: str = ""
    holders: dict[str, list[str]] = field(default_factory=dict)

    def __str__(self) -> str:
        works = [
            f"{textwrap.fill(', '.join(dict.fromkeys(names)), 118, break_on_hyphens=False)}\n"
            f"{textwrap.indent(notice, '    ')}".strip()
            for notice, names in self.holders.items()
        ]
        return "\n\n".join(filter(None, [f"{'=' * 80}\n{self.licence}", *works, self.terms]))


def cargo(*arguments: str) -> str:
    return subprocess.run(
        ["cargo", *arguments, "--locked"], cwd=ROOT, check=True, stdout=subprocess.PIPE
    ).stdout.decode()


def compiled_crates() -> list[Crate]:
    """Returns the crates that are linked on any of the targets. Macros and build scripts leave no code in the wheel."""
    targets = [argument for target in TARGETS for argument in ("--target", target)]
    tree = cargo("tree", "--package=elastihub-python", "--edges=normal,no-proc-macro", "--prefix=none", *targets)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    platforms = [f"--filter-platform={target}" for target in TARGETS]
    packages = json.loads(cargo("metadata", "--format-version=1", *platforms))["packages"]
    return [
        Crate(package["name"], package["license"] or "", package["authors"], Path(package["manifest_path"]).parent)
        for package in sorted(packages, key=lambda package: (package["name"], package["version"]))
        if package["source"] and (package["name"], f"v{package['version']}") in linked
    ]


def tidied(text: str) -> str:
    """Removes ruled lines, trailing spaces and repeated blank lines."""
    lines = [line.rstrip() for line in text.splitlines() if not re.fullmatch(r"={20,}\s*", line)]
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip("\n")


def notice_and_terms(crate: Crate, licence: str) -> tuple[str, str]:
    """Returns a crate's copyright notice and the licence's terms. Empty terms stand for the licence's usual text."""
    if licence == APACHE:
        return "" if crate.name in BUNDLED_WORKS else tidied("\n".join(crate.texts("notice"))), ""
    # Some crates are published with no such file, or with only the path of one.
    texts = [text for text in crate.texts("licen[cs]e|copying") if " " in text]
    if not texts:
        return f"Copyright (c) {', '.join(crate.authors) or 'its authors'}", ""
    for text in texts:
        notice, opening, terms = APACHE_APPENDIX.sub("", APACHE_TEXT.sub("[The text of Apache-2.0]", text)).partition(
            OPENINGS[licence]
        )
        if opening:
            return tidied(notice), tidied(opening + terms)
    sys.exit(f"no file of {crate.name} has the text of {licence}")


def excerpt(crate: Crate, work: BundledWork) -> str:
    """Returns the notice of a bundled work."""
    text = next(crate.folder.glob(work.file)).read_text("utf-8")
    start = text.index(work.start)
    return tidied(text[start : None if work.end is None else text.index(work.end, start + 1)])


def sections(crates: list[Crate]) -> list[Section]:
    """Groups the crates by licence text, so that each distinct text is printed once."""
    found: dict[tuple[str, str], Section] = {}
    without_terms = []
    for crate in crates:
        for licence in crate.licences():
            notice, terms = notice_and_terms(crate, licence)
            if terms:
                words = " ".join(re.findall(r"\w+", terms.lower()))
                section = found.setdefault((licence, words), Section(licence, terms))
                section.holders.setdefault(notice, []).append(crate.name)
            else:
                without_terms.append((licence, notice, crate.name))
        for work in BUNDLED_WORKS.get(crate.name, []):
            found[work.licence, crate.name] = Section(work.licence, excerpt(crate, work), {"": [f"In {crate.name}:"]})
    apache = next(text for crate in crates for file in crate.texts("licen[cs]e") if (text := APACHE_TEXT.search(file)))
    found[APACHE, ""] = Section(APACHE, tidied(apache[0]))
    for licence, notice, name in without_terms:
        usual = max((one for one in found.values() if one.licence == licence), key=lambda one: len(one.holders))
        usual.holders.setdefault(notice, []).append(name)
    return sorted(found.values(), key=lambda section: section.licence)


def main() -> None:
    found = sections(compiled_crates())
    text = "\n\n".join([HEADING, *map(str, found)]) + "\n"
    if "--check" not in sys.argv:
        NOTICES.write_text(text, "utf-8", newline="\n")
    elif NOTICES.read_text("utf-8") != text:
        sys.exit(f"{NOTICES.name} is out of date: run python3 python/notices.py")
    others = {name for section in found for name in section.licence.split(" AND ")} - {"MIT"}
    expression = " AND ".join(["MIT", *sorted(others)])
    if tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["license"] != expression:
        sys.exit(f'pyproject.toml must have license = "{expression}"')


if __name__ == "__main__":
    main()
