"""What a cell's code checks, defines and needs, found without running it."""

import ast
import copy
import functools
import re
import symtable
import warnings
from typing import NamedTuple

from mclib.course._workbook._files import Cell, Notebook, stamp

_CHECK = re.compile(r"""(?m)^[^#\n]*\bcheck\(\s*(?:label\s*=\s*)?["']([\w-]+)["']""")
_START = re.compile(r"""\bstart\(\s*["']((?:chapter|solutions)-\d+)["']""")
_MAGIC = re.compile(r"(?m)^([ \t]*)[%!](?=[%\w]).*")
_MUTATORS = {"add", "append", "extend", "fill", "insert", "pop", "sort", "update"}


class Statement(NamedTuple):
    """A statement at the top level of a cell, and the global names that it touches."""

    text: str
    binds: frozenset[str]  # assigned, or changed in place
    reads: frozenset[str]
    is_definition: bool  # so it reads its names later, when it is called


@functools.lru_cache(maxsize=4096)
def syntax(source: str) -> ast.Module | None:
    """Parse a cell with its magic lines left out, or return None if that fails."""
    for text in (source, _MAGIC.sub(r"\1pass", source)):
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(text)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
    return None


def label_of(node: ast.AST) -> str | None:
    """Return the label in ``check("label", ...)``, or None for any other node."""
    if not isinstance(node, ast.Call):
        return None
    name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
    named = [word.value for word in node.keywords if word.arg == "label"]
    match [*node.args, *named]:
        case [ast.Constant(value=str(label)), *_] if name == "check":
            return label if re.fullmatch(r"(?i)\s*ex[-_ ].*", label) else None
    return None


def checked(cell: Cell) -> list[str]:
    """List the exercises that a cell checks."""
    if cell["cell_type"] != "code" or "check" not in cell["source"]:
        return []
    if (tree := syntax(cell["source"])) is None:
        return [x for x in _CHECK.findall(cell["source"]) if x.startswith("ex-")]
    return list(dict.fromkeys(filter(None, map(label_of, ast.walk(tree)))))


def is_untouched(cell: Cell) -> bool:
    """Say whether a cell checks an exercise, and itself leaves every part blank."""
    tree = syntax(cell["source"])
    if tree is None or not checked(cell):
        return False
    values: dict[str, ast.AST] = {}
    answers = []
    for node in tree.body:
        match node:
            case ast.FunctionDef(name=name):
                values[name] = node
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                values[name] = ast.Constant(...) if _is_blank(value, values) else value
            case ast.Expr(value=ast.Call(args=[_, answer]) as call) if label_of(call):
                answers.append(_is_blank(answer, values))
            case _ if any(map(label_of, ast.walk(node))):
                return False
            case _ if any(_is_blank(values[x], {}) for x in bound_by(node) & {*values}):
                return False
    return bool(answers) and all(answers)


def functions(cell: Cell) -> dict[str, bool]:
    """Say of each function that a cell defines whether it is still blank."""
    tree = syntax(cell["source"]) if cell["cell_type"] == "code" else None
    return {
        node.name: _is_blank(node, {})
        for node in (tree.body if tree else [])
        if isinstance(node, ast.FunctionDef)
    }


def _is_blank(node: ast.AST, values: dict[str, ast.AST]) -> bool:
    match node:
        case ast.Constant(value=value):
            return value is ...
        case ast.Name(id=name) if name in values:
            return _is_blank(values[name], {})
        case ast.Dict(values=parts) | ast.List(elts=parts) | ast.Tuple(elts=parts):
            return bool(parts) and all(_is_blank(part, values) for part in parts)
        case ast.DictComp(value=ast.Name(), generators=[loop]):
            same = ast.unparse(node.value) == ast.unparse(loop.target)
            return same and _is_blank(loop.iter, values)
        case ast.FunctionDef(body=body):
            steps = body[1:] if ast.get_docstring(node) else body
            return [*map(ast.unparse, steps)] == ["raise NotImplementedError"]
    return False


def identity(notebook: Notebook) -> str:
    """Say which page a notebook is, as ``"chapter-7"``, whatever its file's name."""
    if isinstance(page := stamp(notebook).get("page"), str):
        return page
    code = (c["source"] for c in notebook["cells"] if c["cell_type"] == "code")
    return next((found[1] for found in map(_START.search, code) if found), "")


def bound_by(node: ast.stmt) -> frozenset[str]:
    """Return the global names that a statement assigns, or changes in place."""
    return _names(node)[0]


@functools.lru_cache(maxsize=4096)
def statements(source: str) -> tuple[Statement, ...]:
    """Split a cell into statements, with one for each name that it imports."""
    tree = syntax(source)
    found = []
    for node in tree.body if tree else []:
        pieces: list[ast.stmt] = [node]
        if isinstance(node, ast.Import):
            pieces = [ast.Import([alias]) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            pieces = [ast.ImportFrom(node.module, [a], node.level) for a in node.names]
        for piece in pieces:
            text = ast.get_source_segment(source, piece)
            if not text or getattr(piece, "decorator_list", None):
                text = ast.unparse(piece)
            later = isinstance(piece, ast.FunctionDef | ast.ClassDef)
            binds, reads = _names(piece)
            if isinstance(piece, ast.If | ast.Try):  # it may leave an older value
                reads |= binds
            found.append(Statement(text, binds, reads, later))
    return tuple(found)


def needs(source: str) -> set[str]:
    """Return the names that a cell reads and does not define for itself."""
    steps = statements(source)
    everything = {name for step in steps for name in step.binds}
    so_far: set[str] = set()
    needed: set[str] = set()
    for step in steps:
        needed |= step.reads - (everything if step.is_definition else so_far)
        so_far |= step.binds
    return needed


def _names(node: ast.stmt) -> tuple[frozenset[str], frozenset[str]]:
    """Return the names that a statement binds, and those that it reads first."""
    if not isinstance(node, ast.For | ast.While | ast.If | ast.With):
        return _symbols(node)
    header = copy.copy(node)
    vars(header).update(body=[ast.Pass()], orelse=[])
    targets, reads = _symbols(header)
    binds = targets
    for block in (node.body, getattr(node, "orelse", [])):
        so_far = targets
        for bound, read in map(_names, block):
            reads |= read - so_far
            so_far |= bound
        binds |= so_far
    return binds, reads


def _symbols(node: ast.stmt) -> tuple[frozenset[str], frozenset[str]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            top = symtable.symtable(ast.unparse(node), "<cell>", "exec")
    except (SyntaxError, RecursionError):
        return frozenset(), frozenset()
    symbols = top.get_symbols()
    binds = {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}
    reads = {s.get_name() for s in symbols if s.is_referenced()}
    scopes = list(top.get_children())
    for scope in scopes:
        reads |= {s.get_name() for s in scope.get_symbols() if s.is_global()}
        scopes += scope.get_children()
    if not isinstance(node, ast.FunctionDef | ast.ClassDef):
        changed = {name for part in ast.walk(node) if (name := _changes(part))}
        binds, reads = binds | changed, reads | changed
    return frozenset(binds), frozenset(reads)


def _changes(node: ast.AST) -> str | None:
    """Return the name whose value a node changes in place."""
    match node:
        case (
            ast.AugAssign(target=ast.Name(id=name))
            | ast.Subscript(value=ast.Name(id=name), ctx=ast.Store())
            | ast.Attribute(value=ast.Name(id=name), ctx=ast.Store())
        ):
            return name
        case ast.Expr(value=ast.Call(func=ast.Attribute(ast.Name(id=name), method))):
            return name if method in _MUTATORS else None
    return None
