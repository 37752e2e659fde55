"""Running through a program's statements. Gates expand only once their number is known."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial

from rstbench.circuits.circuit import Circuit, check_width
from rstbench.errors import InputError
from rstbench.formats.builder import CircuitBuilder
from rstbench.formats.controls import controlled_gates
from rstbench.formats.limits import MAX_GATES, check_gates
from rstbench.formats.qasm.operations import UNCLEAR_IN_HQSLIB, Angles, Operation
from rstbench.formats.qasm.scope import BIT, QUBIT, Scope, Wires
from rstbench.formats.qasm.statements import (
    NAME,
    Statement,
    parse_statements,
    parts_of,
    split_list,
    unreadable,
)

_INCLUDES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")
_SIZE = r" ?(?:\[([^\]]+)\])? ?"
_UNMEASURED = (
    "Warning: the circuit declares classical bits but measures nothing, so every qubit counts as "
    "measured. Check that its file is not cut off."
)


def read_qasm(text: str) -> Circuit:
    """Parse OpenQASM 2 or 3.

    >>> read_qasm("OPENQASM 3; bit[1] c; h $4; ctrl @ x $4, $2; c[0] = measure $2;").measured
    (2,)
    """
    statements = parse_statements(text)
    if statements and statements[0].text.startswith("OPENQASM"):
        line, header, _ = statements.pop(0)
        if not (stated := re.fullmatch(r"OPENQASM ([23])(\.\d+)?", header)):
            raise InputError(f"line {line}: expected `OPENQASM 2.0;` or `OPENQASM 3.0;`")
        version = int(stated[1])
    else:
        version = 2 if any(statement.text.startswith("qreg") for statement in statements) else 3
    program = _Program(version)
    program.plan(statements)
    return program.build()


class _Program:
    def __init__(self, version: int) -> None:
        self.scope = Scope(version)
        self.builder = CircuitBuilder()
        self.actions: list[tuple[int, Callable[[], None]]] = []
        self.registers: list[tuple[str, int]] = []
        self.qubit_of_bit: dict[int, int] = {}
        self.unstored: list[int] = []  # measured, but into no bit
        self.line = self.gates = 0
        self.repeats = 1  # how often the loops around a statement run it

    def plan(self, statements: list[Statement]) -> None:
        """Check the statements, and count and queue their operations."""
        try:
            self._block(statements)
        except InputError as error:
            raise InputError(f"line {self.line}: {error}") from None

    def build(self) -> Circuit:
        """Carry out what is queued."""
        for line, action in self.actions:
            try:
                action()
            except InputError as error:
                raise InputError(f"line {line}: {error}") from None
        qubits, bits = self.scope.totals[QUBIT], self.scope.totals[BIT]
        if not qubits:
            raise InputError("the program has no qubits; is the file cut off?")
        gates = tuple(self.builder.gates)
        if self.qubit_of_bit:
            measured = tuple(map(self.qubit_of_bit.get, range(bits)))
            return Circuit(qubits, gates, measured, tuple(self.registers))
        notes = (_UNMEASURED,) if bits and not self.unstored else ()
        return Circuit(qubits, gates, tuple(self.unstored), notes=notes)

    def _block(self, statements: list[Statement]) -> None:
        for self.line, text, body in statements:
            keyword = re.split(r"\W", text, maxsplit=1)[0]
            rest = text[len(keyword) :].strip()
            if keyword in ("if", "else", "while", "switch", "break", "continue"):
                raise InputError(f"classical control ({keyword}) cannot be scored; remove it")
            if keyword in ("def", "defcal", "defcalgrammar", "cal", "extern"):
                raise InputError(f"`{keyword}` is not supported; write the circuit in plain gates")
            if keyword == "for":
                self._loop(rest, body)
            elif body is None:
                self._statement(keyword, rest, text)
            elif keyword == "gate":
                self.scope.define(rest, body)
            elif re.fullmatch(rf"(box{_SIZE})?", text):
                self._block(body)
            else:
                raise unreadable(text)

    def _statement(self, keyword: str, rest: str, text: str) -> None:
        self._count(1)
        match keyword:
            case "include":
                self._include(rest.strip("\"'"))
            case "qreg" | "creg" | "qubit" | "bit" | "output":
                self._declare(text.removeprefix("output "))
            case "let" if "=" in rest:
                self._alias(*parts_of(rf"({NAME}) ?=(.*)", rest))
            case "const" | "int" | "uint" | "float" | "angle" if "=" in rest:
                self._constant(text.removeprefix("const "))
            case "input":
                name = rest.rpartition(" ")[2]
                raise InputError(f"the circuit has unbound parameters ({name}); assign them first")
            case "opaque":
                self.scope.define(rest, None)
            case "stretch" | "duration" if self.scope.version == 3:
                parts_of(rf"{NAME}(?: ?=.*)?", rest)
            case "barrier" | "delay" if not rest.startswith("("):
                for operand in split_list(re.sub(r"^\[[^\]]*\]", "", rest)):
                    self.scope.operand(operand)
            case "reset":
                qubits = self.scope.operand(rest).numbers
                self._queue(len(qubits), partial(self._reset, qubits))
            case "measure":
                source, _, target = rest.partition("->")
                self._plan_measurement(source, target)
            case "OPENQASM":
                raise InputError("a second program starts here; put one circuit in each file")
            case _ if "=" in rest:
                self._assign(*text.split("=", 1))
            case _:
                operation, angles, operands = self.scope.call(text)
                wires = [self.scope.operand(operand) for operand in operands]
                self._plan_gate(operation, angles.evaluate(self.scope.values), wires)

    def _include(self, name: str) -> None:
        if name not in _INCLUDES:
            raise InputError(
                f"cannot include {name[:80]!r}, only {', '.join(_INCLUDES)}; paste its gates in"
            )
        if name.startswith("hqslib1"):
            for gate in UNCLEAR_IN_HQSLIB:
                self.scope.standard.pop(gate, None)

    def _declare(self, text: str) -> None:
        declaration, _, value = text.partition("=")
        word, before, name, after = parts_of(
            rf"(qreg|creg|qubit|bit)\b{_SIZE}({NAME}){_SIZE}", declaration
        )
        wires = self.scope.declare(QUBIT if word[0] == "q" else BIT, name, before or after)
        if wires.kind == BIT and wires.numbers:
            self.registers.append((name, len(wires.numbers)))
        if value:
            self._assign(name, value)

    def _alias(self, name: str, value: str) -> None:
        parts = [self.scope.operand(part, None) for part in value.split("++")]
        if len({part.kind for part in parts}) > 1:
            raise InputError(f"{name} joins qubits with bits; check it")
        check_width(size := max(1, sum(len(part.numbers) for part in parts)))
        self._count(size)
        numbers = [number for part in parts for number in part.numbers]
        self.scope.name(name, Wires(parts[0].kind, numbers, len(parts) > 1 or parts[0].is_register))

    def _constant(self, text: str) -> None:
        kind, _, name, value = parts_of(rf"(u?int|float|angle)\b{_SIZE}({NAME}) ?=(.*)", text)
        if name in self.scope.values:
            raise InputError(f"{name} is declared twice; give each constant its own name")
        number = self.scope.integer(value) if "int" in kind else float(self.scope.number(value))
        self.scope.values[name] = number % math.tau if kind == "angle" else number

    def _assign(self, target: str, value: str) -> None:
        if not (measurement := re.fullmatch(r" ?measure\b(.*)", value)):
            raise InputError("classical control (an assignment) cannot be scored; remove it")
        self._plan_measurement(measurement[1], target)

    def _loop(self, header: str, body: list[Statement] | None) -> None:
        name, span, members = parts_of(
            rf"(?:u?int(?:\[\d+\])? )?({NAME}) in ?(?:\[(.*)\]|(.*))", header
        )
        if body is None or name in self.scope.values:
            raise InputError("a loop needs a variable of its own, and braces around its body")
        indices = self.scope.indices(span or members)
        passes, outer = len(indices[: MAX_GATES + 1]), self.repeats
        self.repeats *= max(1, passes)
        self._count(1)
        for self.scope.values[name] in indices:
            self.gates += 1
            self._block(body)
        self.scope.values.pop(name, None)
        self.repeats = outer

    def _count(self, gates: int) -> None:
        self.gates += gates
        check_gates(max(self.gates, gates * self.repeats))

    def _queue(self, gates: int, action: Callable[[], None]) -> None:
        self._count(max(0, gates - 1))  # the statement itself is counted already
        self.actions.append((self.line, action))

    def _plan_gate(self, operation: Operation, angles: Angles, operands: list[Wires]) -> None:
        sizes = {len(wires.numbers) for wires in operands if wires.is_register} or {1}
        if len(sizes) > 1:
            raise InputError("the registers of a gate differ in size; name single qubits")
        (size,) = sizes
        self._queue(size * operation.gates, partial(self._apply, operation, angles, operands, size))

    def _apply(
        self, operation: Operation, angles: Angles, operands: list[Wires], size: int
    ) -> None:
        for k in range(size):
            qubits = tuple(wires.numbers[k if wires.is_register else 0] for wires in operands)
            if len(set(qubits)) < len(qubits):
                raise InputError(f"a gate needs different qubits, not {qubits}")
            for step in operation.expand(angles, qubits):
                for gate in controlled_gates(*step):
                    self.builder.gate(gate)

    def _plan_measurement(self, source: str, target: str) -> None:
        qubits = self.scope.operand(source).numbers
        bits = self.scope.operand(target, BIT).numbers if target else None
        if bits is not None and len(bits) != len(qubits):
            raise InputError(f"{len(qubits)} qubits do not fit {len(bits)} bits; check the sizes")
        self._queue(len(qubits), partial(self._measure, qubits, bits))

    def _measure(self, qubits: Sequence[int], bits: Sequence[int] | None) -> None:
        self.builder.measure(qubits)
        if bits is None:
            self.unstored += qubits
        else:
            self.qubit_of_bit.update(zip(bits, qubits, strict=True))

    def _reset(self, qubits: Sequence[int]) -> None:
        for qubit in qubits:
            self.builder.reset(qubit)
