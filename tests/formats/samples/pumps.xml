<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'flat-1_2.dtd'>
<nta>
<declaration><![CDATA[// Every construct.
const int N = 2;
const double RATE = 0.5;
typedef int[0,N-1] id_t;
typedef struct { int count; bool seen[N]; } tally_t;
tally_t tally = { 0, { false, true } }, before;
const int weights[id_t] = { 1, 3 };
broadcast chan broke[N];
double level = 1.5;
dynamic Spark(int size);
int total(tally_t &of) {
int all = 0;
for (i : id_t) all += of.seen[i] ? weights[i] : 0;
while (all > 10) { all >>= 1; }
return all % 7;
}
int twice(int n) { return 2 * n; }
int cells[twice(N)];
]]></declaration>
<template><name x="5" y="5">Pump</name><parameter>const id_t id</parameter>
<declaration>clock x;</declaration>
<location id="up" x="0" y="0"><name>Up</name><label kind="exponentialrate">RATE</label></location>
<location id="down"><name>Down</name><label kind="invariant">x &lt;= 4 &amp;&amp; x' == 1</label></location>
<location id="fix"><name>Fix</name><committed/></location>
<branchpoint id="luck"/>
<init ref="up"/>
<transition><source ref="up"/><target ref="down"/><label kind="synchronisation">broke[id]!</label><label kind="assignment">x = 0, tally.count++, spawn Spark(total(tally))</label></transition>
<transition><source ref="down"/><target ref="luck"/><label kind="guard">x &gt;= 1 and forall (i : id_t) weights[i] != 0</label><nail x="1" y="2"/></transition>
<transition><source ref="luck"/><target ref="fix"/><label kind="select">k : int[0,1]</label><label kind="probability">3</label></transition>
<transition><source ref="fix"/><target ref="up"/><label kind="select">j : id_t</label><label kind="assignment">before = tally, level = random(2.0) + sqrt(j)</label></transition>
</template>
<template><name>Spark</name><parameter>int size</parameter>
<location id="live"><name>Live</name><label kind="exponentialrate">1:2</label></location>
<init ref="live"/>
<transition><source ref="live"/><target ref="live"/><label kind="assignment">exit()</label></transition>
</template>
<system>First = Pump(0); system First, Pump;</system>
<queries>
<option key="--alpha" value="0.01"/>
<query><formula>Pr[&lt;=10; 200](&lt;&gt; exists (i : id_t) Pump(i).Down)</formula><comment>Any.</comment></query>
<query><formula>E[#&lt;=20; 50](max: sum (s : Spark) s.size + numOf(Spark))</formula></query>
<query><formula>Pr[&lt;=5]([] before == tally) &gt;= 0.5</formula></query>
<query><formula>simulate [&lt;=3; 2] { level, First.x }</formula></query>
</queries>
</nta>
