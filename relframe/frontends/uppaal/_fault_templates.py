"""The automata that every model of faults has: generators, faults, and their signals."""

import re

from relframe.frontends.uppaal._drawing import Drawing
from relframe.ir import automata as ir

LAWS = """\
const double NEVER = 1.0e300;

double uniform(double low, double high) { return low + random(high - low); }
double exponential(double lambda) { return -ln(1.0 - random(1.0)) / lambda; }
double positive_normal(double mean, double deviation) {
    double time = 0.0;
    while (time <= 0.0) time = random_normal(mean, deviation);
    return time;
}

// A send on an urgent channel is taken without delay, so the rate of its location is never used.
urgent broadcast chan hurry;
const int UNUSED = 1;
"""

GENERATORS = """\
typedef int[0,2147483647] t_count;
const int PERMANENT = 0, TRANSIENT = 1, INTERMITTENT = 2;

// fid maps each generator to its fault. A limit of 0 means none.
const int fid[t_gen] = {fid};
const t_count flimit[t_gen] = {limits};
const bool foverlap[t_gen] = {overlaps};
const int ftype[{faults}] = {kinds};

t_count factive[t_gen];   // faults that are active now
t_count fpresent[t_gen];  // faults that are active or at rest
t_count fmade[t_gen];     // faults made since the last renewal
t_count fera[t_gen];      // renewals; a fault of an earlier era no longer counts
t_count n_fin, n_fperm, n_ftran, n_finter;  // all faults so far, and those of each type

urgent broadcast chan fail[t_gen];
dynamic Fault(const t_gen gid, const t_count era);

void arrive(t_gen gid) {{
    factive[gid]++;
    fpresent[gid]++;
    fmade[gid]++;
    n_fin++;
    if (ftype[fid[gid]] == PERMANENT) n_fperm++;
    else if (ftype[fid[gid]] == TRANSIENT) n_ftran++;
    else n_finter++;
}}

bool may_make(t_gen gid) {{
    return (flimit[gid] == 0 || fmade[gid] < flimit[gid]) && (foverlap[gid] || fpresent[gid] == 0);
}}
"""

_OTHER_NAMES = "Generator Signal gid era x due winner ties enter offer awaited renew system_down"
_OTHER_NAMES += " arrival duration pause i t_gen forget down_now"
RESERVED = {
    *_OTHER_NAMES.split(),
    *re.findall(r"\b(?:f[a-z]+|n_\w+|t_\w+|[A-Z]{5,})\b", re.sub("//.*", "", GENERATORS)),
    *(
        "NEVER",
        "UNUSED",
        "uniform",
        "exponential",
        "positive_normal",
        "hurry",
        "Fault",
        "arrive",
        "may_make",
    ),
} - {"faults"}
"""The names that the model's own cannot take."""


def generator() -> ir.Template:
    drawing = Drawing("Generator")
    drawing.location("Resting", hurries=True)
    drawing.location("Waiting", invariant="x <= due")
    start = "x = 0", "due = arrival(fid[gid])", "era = fera[gid]"
    drawing.edge("Resting", "Waiting", *start, guard="may_make(gid)", channel="hurry!")
    made = "spawn Fault(gid, era)", "arrive(gid)"
    drawing.edge("Waiting", "Resting", *made, guard="x >= due && era == fera[gid]")
    drawing.edge("Waiting", "Resting", guard="era != fera[gid]", channel="hurry!")
    return drawing.template("const t_gen gid", "clock x;\ndouble due;\nt_count era;")


def fault() -> ir.Template:
    drawing = Drawing("Fault")
    drawing.location("Born", "committed")
    drawing.location("Permanent", hurries=True)
    drawing.location("Active", invariant="x <= due")
    drawing.location("Dormant", invariant="x <= due")
    drawing.location("Gone")
    kind, over = "ftype[fid[gid]]", "x >= due && era == fera[gid]"
    spell = "x = 0", "due = duration(fid[gid])"
    drawing.edge("Born", "Permanent", guard=f"{kind} == PERMANENT")
    drawing.edge("Born", "Active", *spell, guard=f"{kind} != PERMANENT")
    gone = "factive[gid]--", "fpresent[gid]--", "exit()"
    drawing.edge("Active", "Gone", *gone, guard=f"{over} &&\n{kind} == TRANSIENT")
    rest = "factive[gid]--", "x = 0", "due = pause(fid[gid])"
    drawing.edge("Active", "Dormant", *rest, guard=f"{over} &&\n{kind} == INTERMITTENT")
    drawing.edge("Dormant", "Active", "factive[gid]++", *spell, guard=over)
    for source in ("Permanent", "Active", "Dormant"):
        drawing.edge(source, "Gone", "exit()", guard="era != fera[gid]", channel="hurry!")
    return drawing.template("const t_gen gid, const t_count era", "clock x;\ndouble due;")


def signal() -> ir.Template:
    """It sends as soon as a machine waits for it, where polling would add a delay."""
    drawing = Drawing("Signal")
    drawing.location("Watching", hurries=True)
    guard = "factive[gid] > 0 && awaited(gid)"
    drawing.edge("Watching", "Watching", guard=guard, channel="fail[gid]!")
    return drawing.template("const t_gen gid")
