"""Turn the text of one PTX kernel into the instructions that native/machine.cpp runs."""

import re
from dataclasses import dataclass, field
from enum import IntEnum

from tests.support.emulator.flow import meeting_points

# As in native/warp.hpp.
Flow = IntEnum("Flow", "COMPUTE BRANCH EXIT BARRIER TRAP", start=0)
Space = IntEnum("Space", "GENERIC SHARED PARAMETER", start=0)
_ROUNDINGS = {"rz": 1, "rm": 2, "rp": 3, "rzi": 1, "rmi": 2, "rpi": 3, "rn": 0, "rni": 0}
_SPECIAL = [f"%{name}.{axis}" for name in ("tid", "ntid", "ctaid", "nctaid") for axis in "xyz"]

# Modifiers that say how fast, how cached or in which address space, and not what the result is.
_IGNORED = re.compile(
    r"\.(ftz|approx|full|sync|uni|aligned|nc|volatile|c[agsv]|lu|w[bt]|relaxed|gpu|cta|gl|sys|"
    r"global|local|const|shared|param|v[24]|r[nzmp]i?)\b"
)
_FUNCTION = re.compile(
    r"\.(?:entry|func)\s+(?:\((?P<result>[^)]*)\)\s*)?(?P<name>[\w$]+)\s*"
    r"(?:\((?P<parameters>[^)]*)\))?(?P<limits>[^{;]*)\{(?P<body>.*?)^\}[ \t]*$"
    r"(?=\s*(?:\Z|\.(?:visible|entry|func|weak|file|global|const|section|extern)\b))",
    re.DOTALL | re.MULTILINE,
)
_VARIABLE = re.compile(r"\.[subf](?P<bits>\d+)\b.*?(?P<name>[\w$]+)\s*(?:\[(?P<length>\d*)\])?\s*$")
_STATEMENT = re.compile(r"(?:@(!?)(\S+)\s+)?([\w.:]+)\s*(.*)", re.DOTALL)
_OPENING = re.compile(r"\s*(?:[{}]|([\w$]+):)")
_ADDRESS = re.compile(r"\[([^\]+]+)(?:\+(-?\w+))?\]")
_OPERAND = re.compile(r"[^\s,{}|()]+")


@dataclass
class Instruction:
    text: str
    operation: str = ""  # its name in native/operations.hpp
    operands: list = field(default_factory=list)
    flow: Flow = Flow.COMPUTE
    guard: int = -1
    is_negated: bool = False
    target: str | int = 0  # a label, until all are known
    meeting: int = 0
    space: Space = Space.GENERIC
    offset: int = 0
    values: int = 1
    rounding: int = 0


def variable(declaration):
    """The name and the bytes of `.param .u64 x`, `.shared .align 4 .b8 x[256]` and the like."""
    found = _VARIABLE.search(declaration.strip())
    length = 1 if found["length"] is None else int(found["length"] or 0)
    return found["name"], int(found["bits"]) // 8 * length


def padded(size):
    return -(-size // 16) * 16


def functions_of(module):
    return {found["name"]: found for found in _FUNCTION.finditer(re.sub(r"//.*", "", module))}


class Decoder:
    """`addresses` are those of the kernel's parameters and of the module's variables."""

    def __init__(self, functions, name, addresses, shared_window):
        self._functions, self._addresses, self._window = functions, addresses, shared_window
        self.registers = {name: at for at, name in enumerate([*_SPECIAL, "%laneid"])}
        self.constants = {}  # the first value of each register that holds a number or an address
        self.local_offsets = {}  # the same, for the addresses in a thread's own memory
        self.frame_bytes = 0
        self.code, self._labels = [], {}
        self._decode(name, "", {})
        self.code.append(Instruction("the end", flow=Flow.EXIT))
        self._link()

    def _register(self, name, scope):
        is_number = name[0].isdigit() or name[0] == "-"
        key = name if is_number or name in _SPECIAL or name == "%laneid" else scope + name
        if key not in self.registers:
            self.registers[key] = at = len(self.registers)
            if name[:2].lower() in ("0f", "0d"):
                self.constants[at] = int(name[2:], 16)
            elif is_number:
                self.constants[at] = int(name.rstrip("U"), 0) % 2**64
            elif name in self._addresses or name == "WARP_SZ":
                self.constants[at] = self._addresses.get(name, 32)
        return self.registers[key]

    def _decode(self, function, scope, passed):
        """Append a function's body. A call is written in place, in a `scope` of its own."""
        self.registers |= {scope + name: register for name, register in passed.items()}
        body = re.sub(r"^\s*\.loc\b.*", "", self._functions[function]["body"], flags=re.MULTILINE)
        tables = {}
        for statement in body.split(";"):
            label = None
            while opening := _OPENING.match(statement):
                if label := opening[1]:
                    self._labels[scope + label] = len(self.code)
                statement = statement[opening.end() :]
            statement = statement.strip()
            if statement.startswith((".local", ".param")):
                self._declare_local(statement, scope)
            elif statement.startswith(".branchtargets"):
                tables[label] = _OPERAND.findall(statement)[1:]
            elif statement and statement[0] != ".":
                self._instruction(statement, scope, tables)
        self._labels[scope + "return"] = len(self.code)

    def _declare_local(self, statement, scope):
        name, size = variable(statement)
        self.registers[f"{scope}{name} before {len(self.registers)}"] = None  # keeps the count
        self.registers[scope + name] = register = len(self.registers) - 1
        self.local_offsets[register] = self.frame_bytes
        self.frame_bytes += padded(size)

    def _instruction(self, statement, scope, tables):
        negation, guard, opcode, rest = _STATEMENT.match(statement).groups()
        parts = opcode.split(".")

        def emit(operation="", operands=(), **fields):
            if guard:
                fields = {"guard": self._register(guard, scope), **fields}
            registers = [self._register(name, scope) for name in operands]
            self.code.append(
                Instruction(statement, operation, registers, is_negated=bool(negation), **fields)
            )

        names = _OPERAND.findall(rest)
        if parts[0] == "bra":
            emit(flow=Flow.BRANCH, target=scope + names[0])
        elif parts[0] == "brx":
            for index, label in enumerate(tables[names[1]]):
                emit("setp.eq.u32", ["_", names[0], str(index)])
                emit(flow=Flow.BRANCH, target=scope + label, guard=self._register("_", scope))
        elif parts[0] == "ret" and scope:
            emit(flow=Flow.BRANCH, target=scope + "return")
        elif parts[0] in ("ret", "exit"):
            emit(flow=Flow.EXIT)
        elif parts[:2] in (["bar", "sync"], ["barrier", "sync"]):
            emit(flow=Flow.BARRIER)
        elif parts[0] == "call":
            self._call(names, scope, emit)
        elif parts[0] in ("ld", "st", "atom", "red"):
            _access(opcode, rest, emit)
        else:
            _arithmetic(opcode, rest, self._window, emit)

    def _call(self, names, scope, emit):
        callee = next((name for name in names if name in self._functions), None)
        if callee is None:  # printf, assert or a pointer
            emit(flow=Flow.TRAP)
            return
        declared = self._functions[callee].group("result", "parameters")
        formal = [variable(one)[0] for text in declared if text for one in text.split(",")]
        actual = [self._register(name, scope) for name in names if name != callee]
        self._decode(callee, f"{scope}{len(self.code)}/", dict(zip(formal, actual, strict=True)))

    def _link(self):
        for one in self.code:
            if one.flow == Flow.BRANCH:
                one.target = self._labels[one.target]
                there = self.code[one.target]
                if there.flow == Flow.EXIT and there.guard < 0:
                    one.flow = Flow.EXIT  # so that no other lane waits for these
        last = len(self.code) - 1
        successors = []
        for at, one in enumerate(self.code[:-1]):
            goes_on = one.guard >= 0 or one.flow not in (Flow.BRANCH, Flow.EXIT)
            nexts = [at + 1] * goes_on + [one.target] * (one.flow == Flow.BRANCH)
            successors.append(nexts or [last])
        leaving = [at for at, one in enumerate(self.code) if one.flow == Flow.EXIT]
        for at, meeting in meeting_points([*successors, []], leaving).items():
            self.code[at].meeting = meeting


def _plain(opcode):
    """The opcode without its ignored modifiers, and with untyped bits as unsigned integers."""
    return re.sub(r"\.b(?=\d)", ".u", _IGNORED.sub("", opcode))


def _access(opcode, rest, emit):
    parts, address = opcode.split("."), _ADDRESS.search(rest)
    others = _OPERAND.findall(rest.replace(address[0], ""))
    space = Space.SHARED if "shared" in parts else Space.GENERIC
    where = {"space": Space.PARAMETER if "param" in parts else space}
    where["offset"] = int(address[2] or "0", 0)
    if parts[0] in ("ld", "st"):
        emit(_plain(opcode), [address[1], *others], values=len(others), **where)
    else:
        others = ["_", *others] if parts[0] == "red" else others
        emit(_plain(opcode).replace("red", "atom"), [address[1], *others], **where)


def _arithmetic(opcode, rest, shared_window, emit):
    parts, names, name = opcode.split("."), _OPERAND.findall(rest), _plain(opcode)
    rounding = next((_ROUNDINGS[part] for part in parts if part in _ROUNDINGS), 0)
    bits = parts[-1][1:]
    if parts[0] == "cvta":
        shift = shared_window * ("shared" in parts) * (-1 if "to" in parts else 1)
        emit("add.u64", [*names, str(shift)])
    elif parts[0] == "mov" and rest.startswith("{"):
        emit(f"mov.u{bits}", names[::2])
        emit(f"shr.u{bits}", [*names[1:], str(int(bits) // 2)])
    elif parts[0] == "mov" and "{" in rest:
        emit(f"pack.u{bits}", names)
    elif parts[0] in ("mov", "selp") and parts[-1] != "pred":
        emit(f"{parts[0]}.u{bits}", names)
    elif parts[0] == "cvt" and parts[-1] == parts[-2] and parts[-1][0] == "f":
        is_whole = any(part in _ROUNDINGS for part in parts)
        kind = "saturate" if "sat" in parts else "round" if is_whole else ""
        emit(f"{kind}.{parts[-1]}" if kind else f"mov.u{bits}", names, rounding=rounding)
    elif parts[0] == "shfl" and "|" not in rest:
        emit(name, [names[0], "_", *names[1:]])
    elif parts[0] == "setp" and parts[1] in (
        unsigned := {"lo": "lt", "ls": "le", "hi": "gt", "hs": "ge"}
    ):
        emit(name.replace(parts[1], unsigned[parts[1]]), names)
    else:
        emit(name, names, rounding=rounding)
