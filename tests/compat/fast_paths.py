"""Disassembles allocation and the store barrier, as each compiler builds them.

usage: fast_paths.py OBJDUMP COMPILER...

The fast path is the way from a function's entry to its return that takes no conditional branch.
It must have no call, no atomic read-modify-write and no fence.
"""

import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

SOURCE_DIR = Path(os.environ["SOURCE_DIR"])
MOST_INSTRUCTIONS = 24

# Mnemonics of x86-64, then of AArch64.
CALL = re.compile(r"call|blr?$")
JUMP = re.compile(r"jmp|br?$")
ATOMIC = re.compile(
    r"lock|xchg|cmpxchg|xadd|[lms]fence"
    r"|lda?x[rp]|stl?x[rp]|cas|swp|(ld|st)(add|clr|eor|set|[su]max|[su]min)|d[ms]b"
)


@dataclass
class Instruction:
    mnemonic: str
    operands: str
    leaves_object: bool = False  # the linker has yet to fill in its target


Function = dict[int, Instruction]


def disassemble(objdump: str, compiler: str) -> dict[str, Function]:
    with tempfile.NamedTemporaryFile(suffix=".o") as output:
        source = Path(__file__).with_suffix(".c")
        include = f"-I{SOURCE_DIR}/core/include"
        subprocess.run([compiler, "-O2", include, "-c", source, "-o", output.name], check=True)
        command = [objdump, "-dr", "--no-show-raw-insn", output.name]
        text = subprocess.check_output(command, text=True)

    functions: dict[str, Function] = {}
    function: Function = {}
    for line in text.splitlines():
        if match := re.match(r"[0-9a-f]+ <(.*)>:", line):
            function = functions[match[1]] = {}
        elif re.match(r"\s+[0-9a-f]+:\s+R_", line):
            function[max(function)].leaves_object = True
        elif match := re.match(r"\s+([0-9a-f]+):\s+(\S+)\s*(.*)", line):
            function[int(match[1], 16)] = Instruction(match[2], match[3])
    return functions


def fast_path(function: Function) -> list[Instruction]:
    """Ends with the return, or with a jump out of the function."""
    path: list[Instruction] = []
    address = min(function)
    while len(path) <= len(function):
        instruction = function[address]
        path.append(instruction)
        if instruction.mnemonic.startswith("ret"):
            break
        if not JUMP.match(instruction.mnemonic):
            address = min(later for later in function if later > address)
        elif instruction.leaves_object:
            break
        else:
            address = int(instruction.operands.split()[0], 16)
    return path


def fault_in(path: list[Instruction]) -> str | None:
    for instruction in path:
        if CALL.match(instruction.mnemonic):
            return "a call"
        # Between registers, xchg is padding.
        is_padding = instruction.mnemonic == "xchg" and "(" not in instruction.operands
        if ATOMIC.match(instruction.mnemonic) and not is_padding:
            return "an atomic read-modify-write or a fence"
    if not path[-1].mnemonic.startswith("ret"):
        return "a tail call"
    if len(path) > MOST_INSTRUCTIONS:
        return f"more than {MOST_INSTRUCTIONS} instructions"
    return None


def check(objdump: str, compiler: str) -> None:
    functions = disassemble(objdump, compiler)
    for name in ("allocate_fixed", "allocate_sized", "store"):
        path = fast_path(functions[name])
        print(f"{compiler}: {name}: {len(path)} instructions")
        if fault := fault_in(path):
            listing = "".join(f"\n  {step.mnemonic} {step.operands}" for step in path)
            sys.exit(f"the fast path has {fault}:{listing}")
    for name in ("store_by_exchange", "store_by_call"):
        if not fault_in(fast_path(functions[name])):
            sys.exit(f"{compiler}: the impostor {name} passed")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    for argument in sys.argv[2:]:
        check(sys.argv[1], argument)
