"""The plant, maps, codes and printed values of J. Østergaard, "Stabilizing Error Correction Codes for Control
over Erasure Channels". Printed values are for display beside ours; no calculation uses them.
"""

import math

from engine.delayless.coding.assignment import IndexAssignment
from engine.delayless.coding.codes import Code
from engine.delayless.single.plant import GeneralizedPlant

# Equation (44): y = 0.165 (u + d) / ((z - 4)(z - 0.5789)), and e = y.
PLANT = GeneralizedPlant(A=[[4.5789, -2.3156], [1.0, 0.0]], B1=[1, 0], B2=[1, 0], C1=[0, 0.165], C2=[0, 0.165])

# The filters are designed once, at this SNR with unit quantiser noise, and kept for every code and step.
SNR = 133.0

# Rows run from the most negative index of the period to the most positive.
# fmt: off
TABLE_1 = IndexAssignment(7, [
    (-21, -21, -28), (-21, -14, -28), (-14, -21, -28), (-21, -21, -21), (-21, -21, -14),
    (-21, -14, -21), (-14, -21, -21), (-14, -14, -21), (-21, -14, -14), (-14, -21, -14),
    (-14, -14, -14), (-14, -14, -7), (-14, -7, -14), (-7, -14, -14), (-7, -7, -14),
    (-14, -7, -7), (-7, -14, -7), (-7, -7, -7), (-7, -7, 0), (-7, 0, -7),
    (0, -7, -7), (0, 0, -7), (-7, 0, 0), (0, -7, 0), (0, 0, 0),
    (0, 0, 7), (7, 0, 0), (0, 7, 0), (0, 7, 7), (7, 7, 0),
    (7, 0, 7), (7, 7, 7), (14, 7, 7), (7, 14, 7), (7, 7, 14),
    (7, 14, 14), (14, 14, 7), (14, 7, 14), (14, 14, 14), (14, 14, 21),
    (21, 14, 14), (14, 21, 14), (14, 21, 21), (21, 21, 14), (21, 14, 21),
    (21, 14, 28), (14, 21, 28), (21, 21, 21), (21, 21, 28),
])
TABLE_3_LEFT = IndexAssignment(3, [
    (-6, -3), (-3, -3), (-3, 0), (0, -3), (0, 0), (3, 0), (0, 3), (3, 3), (6, 3),
])
TABLE_3_RIGHT = IndexAssignment(3, [
    (-3, -3, -6), (-3, -3, -3), (0, -3, -3),
    (0, 0, -3), (0, 0, 0), (0, 0, 3),
    (0, 3, 3), (3, 3, 3), (3, 3, 6),
])
# fmt: on
MAPS = {"table1": TABLE_1, "table3_left": TABLE_3_LEFT, "table3_right": TABLE_3_RIGHT}

# The codes of Table 4, by family and (k, k'). The paper gives no step for rep31; 12 is that of ind32.
CODES = {
    "rep21": Code("repetition", 2, 4.0),
    "ind21": Code("independent", 2, 4.0),
    "md21": Code("multiple", 2, 1.33, TABLE_3_LEFT, rotate=False),
    "rep31": Code("repetition", 3, 12.0),
    "ind32": Code("independent", 3, 12.0),
    "md32": Code("multiple", 3, 2 * math.sqrt(12) / 5, TABLE_1, rotate=False),
}

# Table 2: the noise in decibels with 1, 2 and 3 descriptions, one row per step.
TABLE_2_STEPS = tuple(2 * math.sqrt(12) / n for n in (1, 3, 5, 7, 9))
TABLE_2_MEASURED = (
    (27.38, 21.65, 6.02),
    (17.94, 12.2, -3.51),
    (13.51, 7.95, -7.96),
    (10.64, 5.25, -10.89),
    (8.51, 3.22, -13.07),
)
TABLE_2_FORMULA = (
    (27.84, 21.91, 6.02),
    (18.3, 12.37, -3.52),
    (13.87, 7.93, -7.96),
    (10.94, 5.01, -10.88),
    (8.76, 2.82, -13.06),
)

TABLE_4_SUM_RATES = {"rep21": 7.14, "ind21": 7.16, "md21": 7.08, "rep31": 7.11, "ind32": 7.07, "md32": 7.12}
TABLE_4_EFFICIENCIES = {
    "rep21": 0.42,
    "ind21": 0.43,
    "md21": 0.65,
    "rep31": 0.25,
    "ind32": 0.25,
    "md32": 0.63,
}

# Section 5.3.2, for md32: the jump system's radius by loss probability, and the limit drawn from (43).
RADII = {0.38: 0.8785, 0.39: 0.9496, 0.40: 1.0245}
CRITICAL_LOSS_43 = 0.37
