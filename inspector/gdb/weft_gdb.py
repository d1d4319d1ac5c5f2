"""weft's tasks in gdb, in a live process or a core file.

    (gdb) source weft_gdb.py
    (gdb) weft tasks
    (gdb) weft bt 42
    (gdb) weft gcore stuck.core

It only reads memory, and needs symbols but no debug information. For x86-64 with libstdc++.
"""

import bisect
import contextlib
import re
import struct
from dataclasses import dataclass
from typing import BinaryIO, Iterator, Optional

import gdb
import gdb.unwinder

LAYOUT_VERSION = 1
WORD = 8
PAGE = 4096
PARKED_BIT = 1
LONGEST_TEXT = 1024
MOST_FRAMES = 256
MOST_ARMS = 4
# As Boost.Context pushes them, just below the return address.
SAVED_REGISTERS = ("r12", "r13", "r14", "r15", "rbx", "rbp")


def read(address: int, size: int) -> bytes:
    return bytes(gdb.selected_inferior().read_memory(address, size))


def number(address: int, size: int = WORD) -> int:
    return int.from_bytes(read(address, size), "little")


def printable(text: bytes) -> str:
    """In ASCII, so that neither the terminal nor gdb's own encoding can trip over it."""
    return text.decode("utf-8", "surrogateescape").encode("unicode_escape").decode()


def c_string(address: int) -> str:
    text = b""
    while len(text) < LONGEST_TEXT and (byte := read(address + len(text), 1)) != b"\0":
        text += byte
    return printable(text)


def std_string(address: int) -> str:
    size = min(number(address + WORD), LONGEST_TEXT)
    return printable(read(number(address), size)) if size else ""


def source_location(address: int) -> str:
    """A std::source_location points to a file, a function and a line."""
    fields = number(address)
    return f"{c_string(number(fields))}:{number(fields + 2 * WORD, 4)}" if fields else "?"


def symbol_at(address: int) -> str:
    answer = gdb.execute(f"info symbol {address:#x}", to_string=True) or ""
    found = re.match(r"(.*?)( \+ \d+)? in section ", answer)
    return found.group(1) if found else ""


def read_layout() -> dict[str, int]:
    """The table that the scheduler's debug_layout.cpp publishes."""
    try:
        entry = number(int(gdb.parse_and_eval("(unsigned long) &weft_debug_layout")))
    except gdb.error as error:
        raise gdb.GdbError(f"no weft scheduler to look at: {error}") from error
    if entry == 0:
        raise gdb.GdbError("the program has not spawned a task yet")
    layout = {}
    while name := number(entry):
        layout[c_string(name)] = number(entry + WORD)
        entry += 2 * WORD
    if layout["version"] != LAYOUT_VERSION:
        raise gdb.GdbError("this weft_gdb.py is from another release of weft than the program")
    return layout


@dataclass
class Task:
    layout: dict[str, int]
    address: int

    def field(self, name: str, size: int = WORD) -> int:
        return number(self.address + self.layout["task." + name], size)

    def name(self) -> str:
        extras = self.field("extras")
        return std_string(extras + self.layout["extras.name"]) if extras else ""

    def kind(self) -> str:
        kinds = {self.layout["step.call"]: "fiber", self.layout["step.job"]: "job"}
        return kinds.get(self.field("step", 1), "coroutine")

    def state(self) -> str:
        if self.field("state") & PARKED_BIT:
            return "waiting"
        states = {self.layout["status." + name]: name for name in ("running", "finished")}
        return states.get(self.field("status", 1), "runnable")

    def spawn_site(self) -> str:
        extras = self.field("extras")
        if extras and (file := std_string(extras + self.layout["extras.file"])):
            return f"{file}:{number(extras + self.layout['extras.line'], 4)}"
        return source_location(self.address + self.layout["task.site"])

    def waits(self) -> str:
        """The types of its operations."""
        if self.state() != "waiting":
            return ""
        waiting = self.field("waiting")
        count = min(number(waiting + self.layout["waiting.count"], 2), MOST_ARMS)
        arms = waiting + self.layout["waiting.arms"]
        if count > 1:  # a sole arm stands in place of the array's address
            arms = number(arms)
        tables = (symbol_at(number(number(arms + arm * WORD))) for arm in range(count))
        return " | ".join(table.removeprefix("vtable for ") for table in tables)

    def context(self) -> int:
        """The lowest address in use on its fiber's stack."""
        return number(self.field("fiber") + self.layout["fiber.context"])

    def await_chain(self) -> Iterator[str]:
        promise = self.field("frame") if self.field("step", 1) != self.layout["step.done"] else 0
        for _ in range(MOST_FRAMES):
            if not promise:
                return
            yield source_location(promise + self.layout["promise.awaiting_at"])
            call = number(promise + self.layout["promise.call"])
            promise = number(call + self.layout["call.caller"]) if call else 0

    def describe(self) -> str:
        waits = self.waits()
        return (
            f'task {self.field("id")} "{self.name()}": {self.kind()}, {self.state()}'
            f'{" on " + waits if waits else ""}; '
            f'spawned by {self.field("parent_id")} at {self.spawn_site()}'
        )


def all_tasks() -> dict[int, Task]:
    layout = read_layout()
    size = layout["task.size"]
    tasks = {}
    for slot in range(number(layout["slabs"]), number(layout["slabs"] + WORD), WORD):
        slab = number(slot)
        records = read(slab, size * layout["slab.records"])
        for offset in range(0, len(records), size):
            if task_id := struct.unpack_from("<Q", records, offset + layout["task.id"])[0]:
                tasks[task_id] = Task(layout, slab + offset)
    return tasks


def saved_registers(context: int) -> dict[str, int]:
    """Newer releases of Boost keep one more word below the registers."""
    end = context + (7 if symbol_at(number(context + 7 * WORD)) else 8) * WORD
    first = end - len(SAVED_REGISTERS) * WORD
    registers = {name: number(first + index * WORD) for index, name in enumerate(SAVED_REGISTERS)}
    return registers | {"rip": number(end), "rsp": end + WORD}


@dataclass
class FrameId:
    sp: "gdb.Value"
    pc: "gdb.Value"


class FiberUnwinder(gdb.unwinder.Unwinder):
    """Registers cannot be set in a core file. So while `fiber` is set, this claims that the
    thread's innermost frame was called by the fiber, and gdb unwinds the rest by itself."""

    def __init__(self) -> None:
        super().__init__("weft fiber")
        self.fiber: Optional[dict[str, int]] = None
        self.thread_sp = 0

    def __call__(self, frame: "gdb.PendingFrame") -> Optional["gdb.UnwindInfo"]:
        if self.fiber is None or int(frame.read_register("rsp")) != self.thread_sp:
            return None

        def value(register: str, content: int) -> "gdb.Value":
            return gdb.Value(content.to_bytes(WORD, "little"), frame.read_register(register).type)

        # Below the fiber's frames, or gdb would take the stack for corrupt.
        identity = FrameId(value("rsp", self.fiber["rsp"] - WORD), frame.read_register("rip"))
        info = frame.create_unwind_info(identity)
        for register, content in self.fiber.items():
            info.add_saved_register(register, value(register, content))
        return info

    def print_backtrace(self, registers: dict[str, int]) -> None:
        self.thread_sp = int(gdb.newest_frame().read_register("rsp"))
        self.fiber = registers
        gdb.invalidate_cached_frames()
        try:
            frame: Optional[gdb.Frame] = gdb.newest_frame()
            while frame is not None and int(frame.read_register("rsp")) == self.thread_sp:
                frame = frame.older()
            for index in range(MOST_FRAMES):
                if frame is None or frame.pc() == 0:
                    return
                line = frame.find_sal()
                place = f" at {line.symtab.filename}:{line.line}" if line.symtab else ""
                print(f"#{index:<2} {frame.name() or hex(frame.pc())}{place}")
                frame = frame.older()
        finally:
            self.fiber = None
            gdb.invalidate_cached_frames()


class WeftCommand(gdb.Command):
    """Look at weft's tasks."""

    def __init__(self) -> None:
        super().__init__("weft", gdb.COMMAND_STACK, prefix=True)


class TasksCommand(gdb.Command):
    """List weft's tasks.
Usage: weft tasks [TEXT], where TEXT keeps only the lines that contain it."""

    def __init__(self) -> None:
        super().__init__("weft tasks", gdb.COMMAND_STACK)

    def invoke(self, argument: str, from_tty: bool) -> None:
        for task_id, task in sorted(all_tasks().items()):
            try:
                line = task.describe()
            except gdb.MemoryError as error:
                line = f"task {task_id}: {error}"
            if argument in line:
                print(line)


class BacktraceCommand(gdb.Command):
    """Print a suspended fiber's backtrace, or a coroutine's await chain.
Usage: weft bt ID"""

    def __init__(self) -> None:
        super().__init__("weft bt", gdb.COMMAND_STACK)
        self.unwinder = FiberUnwinder()
        gdb.unwinder.register_unwinder(None, self.unwinder, replace=True)

    def invoke(self, argument: str, from_tty: bool) -> None:
        task = all_tasks().get(int(argument)) if argument.isdecimal() else None
        if task is None:
            raise gdb.GdbError(f"no task '{argument}'; `weft tasks` lists them")
        print(task.describe())
        if task.state() == "running" or task.kind() == "job":
            print("It is on a thread; see `thread apply all bt`.")
        elif task.state() == "finished":
            print("It has no stack any more.")
        elif task.field("fiber"):
            if gdb.newest_frame().architecture().name() != "i386:x86-64":
                raise gdb.GdbError("a fiber's backtrace can be read only on x86-64")
            context = task.context()
            if context == 0 or number(context) == 0:
                raise gdb.GdbError("this core file lacks the stack; `weft gcore` saves one whole")
            self.unwinder.print_backtrace(saved_registers(context))
        elif task.kind() == "coroutine":
            for site in task.await_chain():
                print(f"co_await at {site}")
        else:
            print("It has not started.")


def loaded_segments(core: BinaryIO) -> list[tuple[int, int, int]]:
    """The start, end and file offset of each PT_LOAD of a 64-bit ELF file, in order."""
    table, entry_size, count = struct.unpack_from("<Q14xHH", core.read(64), 32)
    core.seek(table)
    entries = (struct.unpack_from("<I4xQQ8xQ", core.read(entry_size)) for _ in range(count))
    return sorted((start, start + size, at) for kind, at, start, size in entries if kind == 1)


def stack_pointers() -> Iterator[int]:
    for task in all_tasks().values():
        if task.state() in ("waiting", "runnable") and task.field("fiber"):
            yield task.context()
    selected = gdb.selected_thread()
    for thread in gdb.selected_inferior().threads():
        thread.switch()
        yield int(gdb.newest_frame().read_register("sp"))
    selected.switch()


class CoreCommand(gdb.Command):
    """Save a core file, with the fibers' stacks that gcore alone may leave out.
Usage: weft gcore FILE"""

    def __init__(self) -> None:
        super().__init__("weft gcore", gdb.COMMAND_FILES, gdb.COMPLETE_FILENAME)

    # Many stacks share a mapping, and gcore gives up on it at its first guard region.
    def invoke(self, argument: str, from_tty: bool) -> None:
        if not argument:
            raise gdb.GdbError("weft gcore needs the name of a file")
        gdb.execute("gcore " + argument)
        with open(argument, "r+b") as core:
            segments = loaded_segments(core)
            for pointer in stack_pointers():
                start, end, offset = segments[bisect.bisect(segments, (pointer + 1,)) - 1]
                first_page = pointer - pointer % PAGE
                core.seek(offset + first_page - start)
                with contextlib.suppress(gdb.MemoryError):  # The next stack's guard.
                    for page in range(first_page, end, PAGE):
                        core.write(read(page, PAGE))


WeftCommand()
CoreCommand()
TasksCommand()
BacktraceCommand()
