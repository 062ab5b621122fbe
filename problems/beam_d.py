"""Lightest open-section composite cantilever of five walls, under tension and torque.

Gantovnik (2005), chapters 3 to 5, case D; `beam-a` states the problem. The best known value of
1/mass is 1.0 (printed: 0.9999), at genes 447440 and (1, 1, 1, 1, 0).
"""

from dataclasses import replace

import jaxswarm as js

problem = replace(js.problems.get("beam-a", walls=5), name="beam-d", best_known=1.0)
