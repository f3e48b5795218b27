// The page of a plan.
"use strict";

view(DATA.placements[0]);
