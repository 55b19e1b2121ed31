"""ruff sees private members, and private modules of other distributions. This sees the rest."""

import ast
from importlib.util import resolve_name

from tests.support import ROOT


def test_a_private_module_or_name_is_imported_only_in_its_own_package():
    trespasses = []
    for top in (ROOT / "isl_drivers", ROOT / "cli/islctl"):
        for path in top.rglob("*.py"):
            package = ".".join(path.parent.relative_to(top.parent).parts)
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.ImportFrom):
                    module = resolve_name("." * node.level + (node.module or ""), package)
                    for alias in node.names:
                        owner, private, _ = f"{module}.{alias.name}".partition("._")
                        if private and owner != package and not alias.name.endswith("__"):
                            trespasses.append(f"{path.name}: {module}.{alias.name}")
    assert trespasses == []


def test_no_rule_on_private_access_is_waived():
    sources = [*ROOT.glob("isl_drivers/**/*.py"), *ROOT.glob("cli/**/*.py")]
    assert [path.name for path in sources if "SLF" in path.read_text()] == []
