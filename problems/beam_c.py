"""Lightest open-section composite cantilever of four walls, under tension and torque.

Gantovnik (2005), chapters 3 to 5, case C; `beam-a` states the problem. The best known value of
1/mass is 1.031607 (printed: 1.0316), at genes 447440 and (1, 1, 0.263212, 0); many sections tie.
"""

from dataclasses import replace

import jaxswarm as js

problem = replace(js.problems.get("beam-a", walls=4), name="beam-c", best_known=1.031607)
