"""A name for a rule that has none: what its lambda works out."""

import ast
import dis
import inspect
import linecache
from numbers import Real
from types import CodeType, FunctionType
from typing import Any

LAMBDA = "<lambda>"


def formula_of(rule: Any, with_defaults: bool) -> str | None:
    """Return what a lambda works out, such as ``battery - 0.5 * cost``, or None if its source cannot be had."""
    function = getattr(rule, "func", rule)  # a score holds its function
    if not isinstance(function, FunctionType) or (source := _source_of(function)) is None:
        return None
    try:
        outer = inspect.getclosurevars(function)
    except ValueError:  # it uses a variable that has no value yet
        return None
    parameters = inspect.signature(function).parameters
    values = {**outer.globals, **outer.nonlocals}
    values |= {name: parameter.default if with_defaults else None for name, parameter in parameters.items()}
    subject = next(iter(parameters), None)

    class Shortened(ast.NodeTransformer):
        def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
            is_subject = isinstance(node.value, ast.Name) and node.value.id == subject
            return ast.Name(node.attr) if is_subject else self.generic_visit(node)

        def visit_Name(self, node: ast.Name) -> ast.AST:
            """Lambdas that a loop makes differ only in their numbers."""
            value = values.get(node.id)
            return ast.parse(f"{float(value):g}", mode="eval").body if isinstance(value, Real) else node

    return ast.unparse(Shortened().visit(source.body))


def _source_of(function: FunctionType) -> ast.Lambda | None:
    """A line may hold several lambdas, or have been edited since, so the source must compile to the same steps."""
    code = function.__code__
    try:
        for node in ast.walk(ast.parse("".join(linecache.getlines(code.co_filename, function.__globals__)))):
            if isinstance(node, ast.Lambda) and node.lineno == code.co_firstlineno:
                again = compile(f"lambda {', '.join(code.co_freevars)}: {ast.unparse(node)}", "", "eval")
                if _steps(_inner(_inner(again))) == _steps(code):
                    return node
    except (SyntaxError, ValueError):
        pass
    return None


def _inner(code: CodeType) -> CodeType:
    return [constant for constant in code.co_consts if isinstance(constant, CodeType)][-1]


def _steps(code: CodeType) -> list[Any]:
    """Leave out how a method is called, which depends on the imports around it and moves the targets of jumps."""
    steps = []
    for step in dis.get_instructions(code):
        argument = _steps(step.argval) if isinstance(step.argval, CodeType) else step.argval
        if step.opname != "PUSH_NULL":
            steps.append((step.opname.replace("METHOD", "ATTR"), None if step.opcode in dis.hasjrel else argument))
    return steps
