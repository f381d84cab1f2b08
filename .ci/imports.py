"""Fails if source files import each other in a circle, or against the layers of the manual."""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
Name = tuple[str, ...]


def expand(tree: str) -> Iterator[Name]:
    """The paths of a `use` tree such as `a::{b, c::{d, e}}`."""
    group = re.search(r"([\w:]*)\{([^{}]*)\}", tree)
    if group:
        paths = (group[1] + member for member in group[2].split(",") if member)
        yield from expand(tree.replace(group[0], ",".join(paths)))
    else:
        yield from (tuple(path.removesuffix("::self").split("::")) for path in tree.split(","))


class Crate:
    """The files of one crate. A re-export counts as an import of the file that defines the item."""

    def __init__(self, folder: Path, files: list[Path]) -> None:
        self.imports: dict[Name, list[Name]] = {}
        self.exports: dict[Name, Name] = {}
        sources = {self.module(file.relative_to(folder)): file.read_text() for file in files}
        for module, source in sources.items():
            code = re.sub(
                r"//.*|\(in crate.*?\)", "", re.split(r"#\[cfg\(.*test.*\nmod \w+ \{", source)[0]
            )
            self.imports[module] = []
            uses = r"^(pub\S* )?use ([^;]+);|(?<![\w:])([a-z_]+(?:::\w+)+)"
            for public, tree, inline in re.findall(uses, code, re.MULTILINE):
                for path in expand(re.sub(r" as \w+|\s", "", tree or inline)):
                    whole = self.absolute(module, path)
                    if path[0] in ("crate", "super") or module + path[:1] in sources:
                        if tree and module + path[-1:] != whole:
                            self.exports.setdefault(module + path[-1:], whole)
                        if not public or re.search(r"^(pub\S* )?(impl|fn)\b", code, re.MULTILINE):
                            self.imports[module].append(whole)

    @staticmethod
    def module(file: Path) -> Name:
        parts = file.with_suffix("").parts
        return parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts

    @staticmethod
    def absolute(module: Name, path: Name) -> Name:
        if path[0] == "crate":
            return path[1:]
        ups = path.count("super")
        return module[: len(module) - ups] + path[ups:]

    def home(self, path: Name) -> Name:
        module = max((known for known in self.imports if path[: len(known)] == known), key=len)
        export = self.exports.get(path[: len(module) + 1]) if path != module else None
        return self.home(export) if export else module

    def graph(self) -> dict[Name, set[Name]]:
        imports = self.imports.items()
        return {module: set(map(self.home, paths)) - {module} for module, paths in imports}


def layers() -> dict[str, int]:
    """The height of each folder in the diagram."""
    diagram = (ROOT / "docs/architecture.md").read_text().split("```")[1].splitlines()[1:]
    lines = enumerate(reversed(diagram))
    return {name: height for height, line in lines for name in re.findall(r"[a-z_]+", line)}


def faults() -> Iterator[str]:
    source = ROOT / "src"
    files = [file for file in source.rglob("*.rs") if file.stem != "tests"]
    command = [file for file in files if source / "cli" in file.parents]
    library = Crate(source, [file for file in files if file not in command]).graph()
    for graph in library, Crate(source / "cli", command).graph():
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            yield "a circle: " + " <- ".join("::".join(module) for module in error.args[1])
    height = layers()
    for user, used in ((user, used) for user, all_used in library.items() for used in all_used):
        leaves_its_module = user and used and user[0] != used[0]
        if leaves_its_module and height.get(user[0], -1) <= height.get(used[0], 99):
            yield f"{'::'.join(user)} imports {'::'.join(used)}, which the diagram has not below it"


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or 0)
