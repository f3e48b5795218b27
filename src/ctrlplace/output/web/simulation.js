// The page of a simulation.
"use strict";

drawLines(byId("chart"), DATA.chart);
