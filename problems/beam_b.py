"""Lightest open-section composite cantilever of three walls, under tension and torque.

Gantovnik (2005), chapters 3 to 5, case B; `beam-a` states the problem. The best known value of
1/mass is 1.220388 (printed: 1.2204), at genes 441444 and (1, 1, 0); 12 stacks tie.
"""

from dataclasses import replace

import jaxswarm as js

problem = replace(js.problems.get("beam-a", walls=3), name="beam-b", best_known=1.220388)
