# Production and stock of many items over many weeks, on shared machines: a million nonzeros.

param items := 1250;
param weeks := 100;
param machines := 25;

set ITEMS := 1..items;
set WEEKS := 1..weeks;
set ROUTES := setof {i in ITEMS, step in 1..2} (i, 1 + (i + 7*step) mod machines);

param demand {i in ITEMS, w in WEEKS} := 5 + (13*i + 17*w) mod 41;
param hours {(i,m) in ROUTES} := 0.25 + ((i + m) mod 9)/8;
param batch {i in ITEMS} := 100 + i mod 60;

var Make {ITEMS, WEEKS} >= 0;
var Stock {ITEMS, 0..weeks} >= 0;

minimize Cost: sum {i in ITEMS, w in WEEKS} ((2 + (i + w) mod 5)*Make[i,w] + 0.1*Stock[i,w]);

subject to Balance {i in ITEMS, w in WEEKS}: Stock[i,w-1] + Make[i,w] = demand[i,w] + Stock[i,w];
subject to Batch {i in ITEMS, w in WEEKS}: Make[i,w] <= batch[i];
subject to Load {m in 1..machines, w in WEEKS}: sum {(i,m) in ROUTES} hours[i,m]*Make[i,w] <= 2500;
