"""Code written out for LLVM, with every value a vector of lanes.

No instruction carries a fast-math flag, so each rounds exactly as it does in numpy.
"""

from string import Template

from chainsim.engines.batch.numpy_loops import loop_on_floats
from chainsim.engines.batch.program import CONDITIONS, Code
from chainsim.engines.tape.tape import OPERATIONS

WIDTH = 8
"""Lanes in a vector. LLVM splits it on processors whose own are narrower."""
_PART = 400
"""Steps in one function. Compiling takes time in proportion only while functions are short."""

_V, _MASK = f"<{WIDTH} x double>", f"<{WIDTH} x i1>"
_ONES = f"<{', '.join(['double 1.0'] * WIDTH)}>"
_INTRINSICS = {"absolute": "fabs", "floor": "floor", "sqrt": "sqrt"}
_LEFT_TO_NUMPY = ("exp", "log", "tanh", "power")

# {0}, {1} and {2} are the operands, and {r} the result.
INSTRUCTIONS = {
    **{
        name: f"{{r}} = {instruction} {_V} {{0}}, {{1}}"
        for name, instruction in {
            "add": "fadd",
            "subtract": "fsub",
            "multiply": "fmul",
            "divide": "fdiv",
            "less": "fcmp olt",
            "less_equal": "fcmp ole",
            "equal": "fcmp oeq",
            "not_equal": "fcmp une",
        }.items()
    },
    **{
        name: f"{{r}}.c = fcmp {test} {_V} {{0}}, {{1}}\n"
        f"{{r}} = select {_MASK} {{r}}.c, {_V} {{1}}, {_V} {{0}}"
        for name, test in (("maximum", "olt"), ("minimum", "ogt"))
    },
    **{
        name: f"{{r}} = call {_V} @llvm.{intrinsic}.v{WIDTH}f64({_V} {{0}})"
        for name, intrinsic in _INTRINSICS.items()
    },
    **{name: f"{{r}} = {name} {_MASK} {{0}}, {{1}}" for name in ("and", "or", "xor")},
    "where": f"{{r}} = select {_MASK} {{0}}, {_V} {{1}}, {_V} {{2}}",
    "truth": f"{{r}} = fcmp une {_V} {{0}}, zeroinitializer",
    "number": f"{{r}} = select {_MASK} {{0}}, {_V} {_ONES}, {_V} zeroinitializer",
    "positive": f"{{r}} = bitcast {_V} {{0}} to {_V}",
    **{name: f"{{r}} = call {_V} @numpy.{name}({_V} {{0}})" for name in ("exp", "log", "tanh")},
    "power": f"{{r}} = call {_V} @numpy.power({_V} {{0}}, {_V} {{1}})",
}

# The workspace holds one vector of lanes: the states twice (this period's and the next one's),
# then the rest, which is the fixed values, the inputs, the traced values and what passes between
# the parts of a period.
_DRIVER = Template("""
define internal void @copy(ptr %from, i64 %from.step, ptr %to, i64 %to.step, i64 %rows) noinline {
start:
  br label %test
test:
  %row = phi i64 [0, %start], [%next, %body]
  %more = icmp slt i64 %row, %rows
  br i1 %more, label %body, label %end
body:
  %from.place = mul i64 %row, %from.step
  %to.place = mul i64 %row, %to.step
  %source = getelementptr double, ptr %from, i64 %from.place
  %target = getelementptr double, ptr %to, i64 %to.place
  %values = load $V, ptr %source, align 8
  store $V %values, ptr %target, align 8
  %next = add i64 %row, 1
  br label %test
end:
  ret void
}

define void @advance(ptr %memory, i64 %lanes, ptr %table, ptr %offsets, ptr %trace, i64 %periods,
                     i64 %step, ptr %work) {
start:
  %second = getelementptr $V, ptr %work, i64 $states
  %rest = getelementptr $V, ptr %second, i64 $states
  %inputs = getelementptr $V, ptr %rest, i64 $fixed
  %traced = getelementptr $V, ptr %inputs, i64 $inputs
  %fixed.place = mul i64 %lanes, $states
  %trace.step = mul i64 %lanes, $traced
  br label %vector
vector:
  %lane = phi i64 [0, %start], [%next.lane, %leave]
  %states = getelementptr double, ptr %memory, i64 %lane
  %fixed = getelementptr double, ptr %states, i64 %fixed.place
  %lane.offsets = getelementptr i64, ptr %offsets, i64 %lane
  %lane.trace = getelementptr double, ptr %trace, i64 %lane
  call void @copy(ptr %states, i64 %lanes, ptr %work, i64 $width, i64 $states)
  call void @copy(ptr %fixed, i64 %lanes, ptr %rest, i64 $width, i64 $fixed)
  br label %period
period:
  %t = phi i64 [0, %vector], [%next.t, %compute]
  %old = phi ptr [%work, %vector], [%new, %compute]
  %new = phi ptr [%second, %vector], [%old, %compute]
  %column = mul i64 %t, %step
  %now = getelementptr double, ptr %table, i64 %column
  br label %test
test:
  %input = phi i64 [0, %period], [%next.input, %fetch]
  %more.inputs = icmp slt i64 %input, $inputs
  br i1 %more.inputs, label %fetch, label %compute
fetch:
  %input.place = mul i64 %input, %lanes
  %starts = getelementptr i64, ptr %lane.offsets, i64 %input.place
$gather
  %slot = getelementptr $V, ptr %inputs, i64 %input
  store $V %gathered$width, ptr %slot, align 64
  %next.input = add i64 %input, 1
  br label %test
compute:
$calls
  %next.t = add i64 %t, 1
  %more.periods = icmp slt i64 %next.t, %periods
  br i1 %more.periods, label %period, label %leave
leave:
  call void @copy(ptr %new, i64 $width, ptr %states, i64 %lanes, i64 $states)
  %next.lane = add i64 %lane, $width
  %more.lanes = icmp slt i64 %next.lane, %lanes
  br i1 %more.lanes, label %vector, label %end
end:
  ret void
}
""")
_GATHER = """
  %start{0} = getelementptr i64, ptr %starts, i64 {0}
  %offset{0} = load i64, ptr %start{0}
  %address{0} = getelementptr double, ptr %now, i64 %offset{0}
  %value{0} = load double, ptr %address{0}
  %gathered{1} = insertelement {2} {3}, double %value{0}, i32 {0}"""
_TRACE = f"""
  %trace.place = mul i64 %t, %trace.step
  %trace.now = getelementptr double, ptr %lane.trace, i64 %trace.place
  call void @copy(ptr %traced, i64 {WIDTH}, ptr %trace.now, i64 %lanes, i64 {{}})"""

Place = tuple[str, int]
"""A section of the workspace and a vector in it."""


def module_text(code: Code) -> tuple[str, int]:
    """Return a module with the function `advance`, and how many vectors its workspace needs."""
    parts = _Parts(code)
    functions = [parts.function(first) for first in range(0, max(len(code.steps), 1), _PART)]
    calls = [f"  call void @{name}(ptr %old, ptr %new, ptr %rest)" for name, _ in functions]
    driver = _DRIVER.substitute(
        V=_V,
        width=WIDTH,
        states=code.states,
        fixed=code.fixed,
        inputs=code.inputs,
        traced=len(code.traced),
        gather="".join(
            _GATHER.format(lane, lane + 1, _V, f"%gathered{lane}" if lane else "undef")
            for lane in range(WIDTH)
        ),
        calls="\n".join(calls) + (_TRACE.format(len(code.traced)) if code.traced else ""),
    )
    declarations = [f"declare {_V} @llvm.{n}.v{WIDTH}f64({_V})" for n in _INTRINSICS.values()]
    used = {operation for operation, _ in code.steps}
    declarations += [_call_to_numpy(name) for name in _LEFT_TO_NUMPY if name in used]
    text = "\n".join([*declarations, *(body for _, body in functions), driver])
    return text, 2 * code.states + parts.rest


def _call_to_numpy(name: str) -> str:
    """Return a function that hands its vectors to one of numpy's loops."""
    count = OPERATIONS[name].nin
    loop, data = (f"inttoptr (i64 {at} to ptr)" for at in loop_on_floats(OPERATIONS[name]))
    operands = ", ".join(f"{_V} %x{n}" for n in range(count))
    lines = [
        f"define internal {_V} @numpy.{name}({operands}) {{",
        "%arrays = alloca [3 x ptr]",
        "%sizes = alloca [4 x i64]",
        f"store [4 x i64] [i64 {WIDTH}, i64 8, i64 8, i64 8], ptr %sizes",
        "%strides = getelementptr i64, ptr %sizes, i64 1",
    ]
    for n in range(count + 1):
        # Twice the room, since some versions take arrays that touch to overlap, and go another way.
        lines.append(f"%array{n} = alloca {_V}, i32 2")
        lines.append(f"%slot{n} = getelementptr ptr, ptr %arrays, i64 {n}")
        lines.append(f"store ptr %array{n}, ptr %slot{n}")
    lines += [f"store {_V} %x{n}, ptr %array{n}" for n in range(count)]
    lines.append(f"call void {loop}(ptr %arrays, ptr %sizes, ptr %strides, ptr {data})")
    return "\n".join([*lines, f"%y = load {_V}, ptr %array{count}", f"ret {_V} %y", "}"])


class _Parts:
    """Writes a period as a series of functions, which hand values on through the workspace."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self._homes: dict[int, Place] = {
            value: ("old", value) if value < code.states else ("rest", value - code.states)
            for value in range(code.leaves)
        }
        self._targets: dict[int, list[Place]] = {}
        for state, value in enumerate(code.following):
            self._targets.setdefault(value, []).append(("new", state))
        self.rest = code.fixed + code.inputs
        for value in code.traced:
            self._reserve(value)
        for step, (_, operands) in enumerate(code.steps):
            for value in operands:
                if value not in self._homes and (value - code.leaves) // _PART < step // _PART:
                    self._homes[value] = self._reserve(value)
        self._copied = [value for value in self._targets if value < code.leaves]
        self._lines: list[str] = []
        self._at_hand: set[int] = set()

    def function(self, first: int) -> tuple[str, str]:
        """Return the name and the text of the part that starts at this step."""
        code = self._code
        self._lines, self._at_hand = [], set()
        for value, (operation, operands) in enumerate(
            code.steps[first : first + _PART], code.leaves + first
        ):
            names = [self._load(operand) for operand in operands]
            self._lines.append(INSTRUCTIONS[operation].format(*names, r=f"%v{value}"))
            self._at_hand.add(value)
            self._store(value)
        # Values that only move along, as in a pipeline, are shared out among the parts.
        count = -(-max(len(code.steps), 1) // _PART)
        for value in self._copied[first // _PART :: count]:
            self._load(value)
            self._store(value)
        head = (
            f"define internal void @part{first}"
            "(ptr noalias %old, ptr noalias %new, ptr noalias %rest) nounwind {"
        )
        return f"part{first}", "\n".join([head, *self._lines, "ret void", "}"])

    def _reserve(self, value: int) -> Place:
        place = ("rest", self.rest)
        self.rest += 1
        self._targets.setdefault(value, []).append(place)
        return place

    def _is_condition(self, value: int) -> bool:
        step = value - self._code.leaves
        return step >= 0 and self._code.steps[step][0] in CONDITIONS

    def _address(self, place: Place) -> str:
        name = f"%p{len(self._lines)}"
        self._lines.append(f"{name} = getelementptr {_V}, ptr %{place[0]}, i64 {place[1]}")
        return name

    def _load(self, value: int) -> str:
        name = f"%v{value}"
        if value not in self._at_hand:
            self._at_hand.add(value)
            address = self._address(self._homes[value])
            loaded = f"{name}.n" if self._is_condition(value) else name
            self._lines.append(f"{loaded} = load {_V}, ptr {address}, align 64")
            if loaded != name:
                self._lines.append(INSTRUCTIONS["truth"].format(loaded, r=name))
        return name

    def _store(self, value: int) -> None:
        name = f"%v{value}"
        for place in self._targets.get(value, ()):
            if self._is_condition(value):
                self._lines.append(INSTRUCTIONS["number"].format(name, r=f"{name}.n"))
                name += ".n"
            address = self._address(place)
            self._lines.append(f"store {_V} {name}, ptr {address}, align 64")
