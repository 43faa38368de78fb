"""The text of a script and of the user's modules that it imports, and their import for one run."""

import ast
import sys
from collections.abc import Callable, Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source, resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from simvrt.errors import UsageError
from simvrt.execution.introspection.origin import is_users_own


class Source(NamedTuple):
    file: str
    text: str
    package: str  # from which its relative imports start
    folders: tuple[str, ...] | None = None  # of its parts, if it is a package


def read(path: Path) -> tuple[Source, dict[str, Source]]:
    """The script, and by their names the modules."""
    folder = root = path.resolve().parent
    while (root / "__init__.py").is_file():
        root = root.parent
    script = _source(path, ".".join(folder.relative_to(root).parts), None)
    folders = [str(folder), str(root), *sys.path, str(Path.cwd())]
    modules: dict[str, Source] = {}
    waiting = [script]
    while waiting:
        for name in _imported(waiting.pop()):
            if name not in modules and (found := _find(name, modules, folders)):
                modules[name] = found
                waiting.append(found)
    return script, modules


def _source(path: Path, package: str, folders: tuple[str, ...] | None) -> Source:
    try:
        text = decode_source(path.read_bytes())
        compile(text, str(path), "exec", ast.PyCF_ONLY_AST)
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}.") from None
    except (SyntaxError, ValueError) as error:
        raise UsageError(f"{path} is no valid Python: {error}") from None
    return Source(str(path.resolve()), text, package, folders)


def _imported(source: Source) -> Iterator[str]:
    """All that may be modules, each after its package."""
    for node in ast.walk(ast.parse(source.text)):
        names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom) and node.level <= len(source.package.split(".")):
            is_rooted = bool(source.package) or not node.level
            base = "." * node.level + (node.module or "")
            base = resolve_name(base, source.package) if is_rooted else ""
            names = [f"{base}.{each.name}" for each in node.names if base]
        for parts in (name.split(".") for name in names):
            yield from (".".join(parts[: count + 1]) for count in range(len(parts)))


def _find(name: str, modules: dict[str, Source], folders: Sequence[str]) -> Source | None:
    package = name.rpartition(".")[0]
    if package:
        folders = (modules[package].folders if package in modules else None) or ()
    if not folders or name in sys.builtin_module_names:
        return None
    spec = PathFinder.find_spec(name.rpartition(".")[2], list(folders))
    if spec is None:
        return None
    parts = spec.submodule_search_locations
    inside = None if parts is None else tuple(parts)
    if spec.origin is None:  # a folder with no __init__.py, which a library of that name outranks
        is_own = inside and all(map(is_users_own, inside)) and name not in sys.stdlib_module_names
        return Source("", "", name, inside) if is_own else None
    if not spec.origin.endswith(".py") or not is_users_own(spec.origin):
        return None
    return _source(Path(spec.origin), name if inside else package, inside)


class Importer:
    """A finder and loader for `sys.meta_path`, which has the `modules` executed anew."""

    def __init__(
        self, modules: dict[str, Source], execute: Callable[[str, ModuleType], None]
    ) -> None:
        self._modules, self._execute = modules, execute

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if (source := self._modules.get(name)) is None:
            return None
        loader: Any = self
        spec = ModuleSpec(name, loader, origin=source.file or None)
        spec.has_location = bool(source.file)
        spec.submodule_search_locations = None if source.folders is None else list(source.folders)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's usual one will do."""

    def exec_module(self, module: ModuleType) -> None:
        self._execute(module.__name__, module)
