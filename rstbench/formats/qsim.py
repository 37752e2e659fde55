"""qsim's text format: the number of qubits, then `moment gate qubits… angles…` on each line."""

from typing import Any

from rstbench.circuits.circuit import Circuit, check_width
from rstbench.circuits.gates import GATE_KINDS, Gate, euler_angles
from rstbench.errors import InputError
from rstbench.formats.builder import CircuitBuilder
from rstbench.formats.files import content_lines

_WRITTEN_AS = {name: name for name in GATE_KINDS if name != "r"} | {
    "sqrt_x": "x_1_2",
    "sqrt_y": "y_1_2",
    "sqrt_w": "hz_1_2",
    "cx": "cnot",
    "swap": "sw",
    "iswap": "is",
    "fsim": "fs",
}
_READ_AS = {spelling: name for name, spelling in _WRITTEN_AS.items()} | {"fsim": "fsim", "cx": "cx"}


def read_qsim(text: str) -> Circuit:
    """Parse a qsim file. `m` lines give the classical bits in order; without any, all qubits."""
    (header, *lines), (_, *numbers) = content_lines(text)
    qubits = _number(header)
    check_width(qubits)
    builder = CircuitBuilder()
    measured: list[int] = []
    latest = [0] * qubits
    for line, number in zip(lines, numbers, strict=True):
        try:
            moment, targets, gate = _parse_line(line.split())
            for qubit in targets:
                if qubit >= qubits:
                    raise InputError(f"qubit {qubit} is outside a circuit of {qubits} qubits")
                if moment < latest[qubit]:
                    raise InputError(f"qubit {qubit} goes back in time; sort the lines by moment")
                latest[qubit] = moment
            if gate:
                builder.gate(gate)
            else:
                builder.measure(targets)
                measured += targets
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    return Circuit(qubits, tuple(builder.gates), tuple(measured))


def write_qsim(circuit: Circuit) -> str:
    """Return a qsim file with the same unitary, up to a global phase."""
    free_from = [0] * circuit.qubits
    lines: list[tuple[Any, ...]] = []
    for gate in (part for whole in circuit.gates for part in _in_qsim_gates(whole)):
        moment = max(free_from[qubit] for qubit in gate.qubits)
        for qubit in gate.qubits:
            free_from[qubit] = moment + 1
        lines.append((moment, _WRITTEN_AS[gate.name], *gate.qubits, *gate.angles))
    lines.sort(key=lambda line: line[0])
    if circuit.measured != tuple(range(circuit.qubits)):
        if None in circuit.measured:
            raise InputError("qsim cannot hold classical bits that are never written; use .qasm")
        lines.append((max(free_from), "m", *(q for q in circuit.measured if q is not None)))
    return "".join(f"{' '.join(map(str, line))}\n" for line in [(circuit.qubits,), *lines])


def _parse_line(words: list[str]) -> tuple[int, list[int], Gate | None]:
    """Return the moment, the qubits, and the gate unless the line is a measurement."""
    if len(words) < 3:
        raise InputError("expected `moment gate qubits… angles…`; is the file cut off?")
    moment, spelling, operands = _number(words[0]), words[1], words[2:]
    if spelling == "m":
        return moment, [_number(word) for word in operands], None
    if spelling not in _READ_AS:
        raise InputError(f"unknown gate {spelling!r}; known gates: {', '.join(_READ_AS)}")
    name = _READ_AS[spelling]
    width = GATE_KINDS[name].qubits
    qubits = [_number(word) for word in operands[:width]]
    try:
        angles = [float(word) for word in operands[width:]]
    except ValueError:
        raise InputError(
            f"angles must be plain numbers, not {' '.join(operands[width:])!r}"
        ) from None
    return moment, qubits, Gate.named(name, qubits, angles)


def _number(word: str) -> int:
    if not word.isdecimal() or len(word) > 18:
        raise InputError(f"expected a whole number, not {word[:80]!r}")
    return int(word)


def _in_qsim_gates(gate: Gate) -> list[Gate]:
    if gate.name in _WRITTEN_AS:
        return [gate]
    if len(gate.qubits) > 1:
        raise InputError(
            f"qsim has no name for the gate on qubits {gate.qubits}; use .qasm or .qpy"
        )
    theta, phi, lam = euler_angles(gate.matrix)
    steps = (("rz", lam), ("ry", theta), ("rz", phi))
    return [Gate.named(name, gate.qubits, [angle]) for name, angle in steps]
