import ast
import inspect

import frzoo as fz
from support import ROOT

LAYERS = ["trials", "solvers", "models", "inference", "design", "reporting", "api", "cli"]


def test_imports_point_down_the_layers():
    for rank, layer in enumerate(LAYERS):
        forbidden = {f"frzoo.{name}" for name in LAYERS[rank + 1 :]}
        forbidden |= {"pymc"} if layer in ("trials", "solvers") else set()
        for path in (ROOT / "frzoo" / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    module = getattr(node, "module", None) or node.names[0].name
                    assert not any(module.startswith(name) for name in forbidden), (path, module)


def test_public_functions_are_documented_and_take_options_by_keyword():
    functions = [item for name in fz.__all__ if inspect.isfunction(item := getattr(fz, name))]
    assert len(functions) > 15
    for function in functions:
        assert "Parameters\n---" in inspect.getdoc(function), function
        for item in inspect.signature(function).parameters.values():
            assert item.name in function.__doc__, (function, item)
            assert item.default is item.empty or item.kind is not item.POSITIONAL_OR_KEYWORD
