"""Sheets as laboratories write them, each right, and each with something in it that looks like a mistake."""

import pytest

from tests.audit.sheets import audit, grid
from tests.support import complaints

SHEETS = {}

SHEETS["gauge block"] = grid(
    1,
    """
Quantity|Estimate|Limit|Distribution|Divisor|u|c|contribution|dof|sq|w
ls|50.00002|0.00003|normal|2|=C#/E#|1|=F#*G#|1e9|=H#^2|=H#^4/I#
dlD|0|0.00003|triangular|=SQRT(6)|=C#/E#|1|=F#*G#|1e9|=H#^2|=H#^4/I#
dl|=AVERAGE(B20:F20)|=STDEV(B20:F20)|normal|=SQRT(5)|=C#/E#|1|=F#*G#|4|=H#^2|=H#^4/I#
dlC|0|0.000032|rectangular|=SQRT(3)|=C#/E#|1|=F#*G#|1e9|=H#^2|=H#^4/I#
dt|0|0.05|rectangular|=SQRT(3)|=C#/E#|=-B2*0.0000115|=F#*G#|50|=H#^2|=H#^4/I#
dlV|0|0.0000067|rectangular|=SQRT(3)|=C#/E#|-1|=F#*G#|1e9|=H#^2|=H#^4/I#
lx|=B2+B3+B4+B5-B2*0.0000115*B6-B7||||||=SQRT(J8)|=H8^4/K8|=SUM(J2:J7)|=SUM(K2:K7)
k|||||||=TINV(0.0455,I8)
Expanded uncertainty|||||||=H9*H8
""",
) | grid(20, "r|-0.0001|-0.00009|-0.00008|-0.00009|-0.0001")

SHEETS["a column of u with a formula for each distribution"] = grid(
    1,
    """
Source|Value|Stated|Distribution|u|u rel
purity|0.9999|0.0001|rectangular|=C#/SQRT(3)|=E#/B#
mass|100.28|0.1|normal k=2|=C#/2|=E#/B#
flask|100|0.1|triangular|=C#/SQRT(6)|=E#/B#
temperature|100|=B#*4*0.00021|rectangular|=C#/SQRT(3)|=E#/B#
pipette|10|0.02|rectangular|=C#/SQRT(3)|=E#/B#
repeatability|1|0.0005|normal|=C#|=E#/B#
recovery|0.98||normal|0.011|=E#/B#
molar mass|204.2|0.0065|rectangular|=C#/SQRT(3)|=E#/B#
c|=1000*B2*B3/B4*B7/B8/B9*B6|||=B10*F10|=SQRT(SUMSQ(F2:F9))
U (k=2)||||=2*E10
""",
)

SHEETS["bias and control chart"] = grid(
    1,
    """
PT|assigned|lab|bias %|sR|labs|uCref
1|81|83|=(C#-B#)/B#*100|10|31|=E#/SQRT(F#)
2|73|75|=(C#-B#)/B#*100|7|36|=E#/SQRT(F#)
3|264|269|=(C#-B#)/B#*100|8|32|=E#/SQRT(F#)
4|210|213|=(C#-B#)/B#*100|10|35|=E#/SQRT(F#)
RMS bias|||=SQRT(SUMSQ(D2:D5)/COUNT(D2:D5))
u(Cref)|||=AVERAGE(G2:G5)
u(bias)|||=SQRT(D6^2+D7^2)
u(Rw)|||=STDEV(B15:G15)/AVERAGE(B15:G15)*100
uc|||=SQRT(D8^2+D9^2)
U|||=2*D10
""",
) | grid(15, "control|200|204|197|203|199|202")

SHEETS["one budget a row, with resolution twice"] = grid(
    1,
    """
Nominal|r1|r2|r3|mean|error|s|uA|U std|k|u std|resolution|u res|drift|u drift|uc|veff|k|U
""",
)
POINT = (
    "{0}|{1}|{2}|{3}|=AVERAGE(B#:D#)|=E#-A#|=STDEV(B#:D#)|=G#/SQRT(3)|{4}|2|=I#/J#|0.001|=L#/2/SQRT(3)|=I#|=N#/SQRT(3)|"
    "=SQRT(H#^2+K#^2+M#^2+M#^2+O#^2)|=IF(H#=0,1000,P#^4/(H#^4/2))|=TINV(0.0455,Q#)|=R#*P#"
)
for row, (load, off) in enumerate([(10, 0.001), (20, 0.004), (50, 0), (100, 0.003), (200, 0.002)], 2):
    SHEETS["one budget a row, with resolution twice"] |= grid(
        row, POINT.format(load, load + 0.001, load + 0.002, load + off, load * 2e-5)
    )

SHEETS["the larger of two sources"] = grid(
    1,
    """
Source of uncertainty|u
repeatability|0.012
resolution|=0.01/SQRT(12)
larger of the two|=MAX(B2,B3)
standard|=0.02/2
drift|=0.01/SQRT(3)
combined|=SQRT(SUMSQ(B4:B6))
expanded|=2*B7
""",
)

SHEETS["subtotals"] = grid(
    1,
    """
Source|a|div|u
a1|0.1|1.732|=B#/C#
a2|0.2|1.732|=B#/C#
a3|0.3|2|=B#/C#
Subtotal uncertainty|||=SQRT(SUMSQ(D2:D4))
b1|0.1|1.732|=B#/C#
b2|0.15|2|=B#/C#
b3|0.15|1|=B#/C#
Subtotal uncertainty|||=SQRT(SUMSQ(D6:D8))
Combined uncertainty|||=SQRT(D5^2+D9^2)
CMC uncertainty without device|||=SQRT(SUMSQ(D2:D4,D6))
""",
)

SHEETS["count rates"] = grid(
    1,
    """
sample|gross|t|bkg|tb|net|u net|eff|u eff|A|u A
"""
    + "".join(
        f"s|{n}|3600|420|7200|=B#/C#-D#/E#|=SQRT(B#/C#^2+D#/E#^2)|0.31|0.01|=F#/H#|=J#*SQRT((G#/F#)^2+(I#/H#)^2)\n"
        for n in (1200, 3400, 980, 15000)
    ),
)

SHEETS["counts"] = grid(
    1,
    """
sample|gross|bkg|net|error|rate|error
"""
    + "".join(f"s|{n}|420|=B#-C#|=SQRT(B#+C#+(0.02*B#)^2)|=D#/3600|=E#/3600\n" for n in (1200, 3400, 980)),
)

SHEETS["weighted mean"] = grid(
    1,
    """
x|u|w|xw
10.1|0.1|=1/B#^2|=A#*C#
10.3|0.2|=1/B#^2|=A#*C#
9.9|0.15|=1/B#^2|=A#*C#
mean|uncertainty
=SUM(D2:D4)/SUM(C2:C4)|=SQRT(1/SUM(C2:C4))
=AVERAGE(A2:A4)|=SQRT(SUMSQ(B2:B4))/3
En|=(A2-A3)/SQRT(B2^2+B3^2)
""",
)

SHEETS["calibration line"] = grid(
    1,
    """
x|y|res
0.1|0.028|=B#-$B$8-$B$7*A#
0.3|0.084|=B#-$B$8-$B$7*A#
0.5|0.135|=B#-$B$8-$B$7*A#
0.7|0.18|=B#-$B$8-$B$7*A#
0.9|0.215|=B#-$B$8-$B$7*A#
slope|=SLOPE(B2:B6,A2:A6)
intercept|=INTERCEPT(B2:B6,A2:A6)
S|=SQRT(SUMSQ(C2:C6)/3)
c0|=(0.07-B8)/B7
u(c0)|=B9/B7*SQRT(1/2+1/5+(B10-AVERAGE(A2:A6))^2/DEVSQ(A2:A6))
V|0.33|0.0018
A|2.37|0.06
r|=B10*B12/B13|=B14*SQRT((B11/B10)^2+(C12/B12)^2+(C13/B13)^2+0.001^2)
""",
)

SHEETS["weighing by difference"] = grid(
    1,
    """
item|value|u
gross|60.545|0.00009
tare|60.156|0.00009
net|=B2-B3|=SQRT(2*C2^2)
V|18.64|0.013
M|204.22|0.0038
c|=1000*B4/B5/B6|=B7*SQRT((C4/B4)^2+(C5/B5)^2+(C6/B6)^2)
in mg/L, u in %|=B7*B6*1000|=100*SQRT((C4/B4)^2+(C5/B5)^2)
""",
)

SHEETS["u in other units"] = grid(
    1,
    """
item|value|u|unit
d|12.01|5|um
h|30.2|0.02|mm
m|26.8|0.01|g
rho|=4*B4/(PI()*B2^2*B3)*1000|=B5*SQRT((2*C2/1000/B2)^2+(C3/B3)^2+(C4/B4)^2)
angle|35|0.5|deg
n|=SIN(RADIANS(B6))*B3|=SQRT((COS(RADIANS(B6))*B3*RADIANS(C6))^2+(SIN(RADIANS(B6))*C3)^2)
""",
)

SHEETS["expanded uncertainties combined"] = grid(
    1,
    """
Source|Expanded uncertainty
ref|0.02
bath|0.05
reading|=2*STDEV(D2:D5)/SQRT(4)
total|=SQRT(SUMSQ(B2:B4))
""",
) | {"D2": 1.0, "D3": 1.1, "D4": 1.05, "D5": 0.98, "D6": "=AVERAGE(D2:D5)"}

SHEETS["analysis of variance"] = grid(
    1,
    """
day|r1|r2|r3|mean|var
1|10.1|10.2|10.0|=AVERAGE(B#:D#)|=VAR(B#:D#)
2|10.4|10.3|10.5|=AVERAGE(B#:D#)|=VAR(B#:D#)
3|9.9|10.0|10.1|=AVERAGE(B#:D#)|=VAR(B#:D#)
grand mean||||=AVERAGE(B2:D4)|=STDEV(B2:D4)
sr|=SQRT(AVERAGE(F2:F4))
sd means|=STDEV(E2:E4)
sL|=SQRT(B7^2-B6^2/3)
u intermediate|=SQRT(B6^2+B8^2)
u of mean|=SQRT(B6^2/9+B8^2/3)
""",
)

SHEETS["bracketing"] = grid(
    1,
    """
id|ratio|2se|delta|2se
std|0.7102|0.00002
a|0.7089|0.00003|=(B#/AVERAGE(B2,B4)-1)*1000|=1000*B#/AVERAGE(B2,B4)*SQRT((C#/B#)^2+(SQRT(C2^2+C4^2)/2/AVERAGE(B2,B4))^2)
std|0.7103|0.00002
b|0.7121|0.00004|=(B#/AVERAGE(B4,B6)-1)*1000|=1000*SQRT((C#/B#)^2+(C4/B4/2)^2+(C6/B6/2)^2)
std|0.71025|0.00002
""",
)

SHEETS["SD written out"] = grid(
    1,
    """
L|1.02|1.03|1.01|1.04|1.02
mean|=AVERAGE(B1:F1)
uA|=SQRT(((B1-B2)^2+(C1-B2)^2+(D1-B2)^2+(E1-B2)^2+(F1-B2)^2)/20)
uB|=0.02/3
uc|=SQRT(B3^2+B4^2)
T|2.01
uT|0.005
g|=4*3.14^2*B2/B6^2
E|=SQRT((B5/B2)^2+(2*B7/B6)^2)
ug|=B8*B9
U|=B10*2
result|=ROUND(B8,2)&"±"&ROUND(B11,2)
upper|=B8+B11
width|=2*B11
""",
)

SHEETS["shares of the variance"] = grid(
    1,
    """
Fuente|Valor|U|k|u|ci|ui|aporte
patron|10|0.02|2|=C#/D#|1|=E#*F#|=G#^2/$G$6^2
resolucion|0|0.01|=SQRT(12)|=C#/D#|1|=E#*F#|=G#^2/$G$6^2
repetibilidad|0|0.004|1|=C#/D#|1|=E#*F#|=G#^2/$G$6^2
temperatura|20|0.5|=SQRT(3)|=C#/D#|0.003|=E#*F#|=G#^2/$G$6^2
uc||||||=SQRT(G2^2+G3^2+G4^2+G5^2)
k||||||2
U||||||=G6*G7
error|=B2+B3+B4+0.003*(B5-20)
""",
)

SHEETS["variances times the number of uses"] = grid(
    1,
    """
glassware|u rel|variance|uses a|uses b|a|b
small|0.003|=B#^2|1|2|=D#*C#|=E#*C#
middle|0.002|=B#^2|3|1|=D#*C#|=E#*C#
large|0.0025|=B#^2|2|3|=D#*C#|=E#*C#
sum|||||=SUM(F2:F4)|=G2+G3+G4
uncertainty|||||=SQRT(F5)|=SQRT(G5)
""",
)

SHEETS["a level of confidence yet to be typed"] = grid(
    1,
    """
readings|2.98|2.97|2.99|2.992
mean|=AVERAGE(B1:E1)
level
t|=TINV(1-B3,3)
uA|=B4*STDEV(B1:E1)/SQRT(4)
uB|0.0011
u|=SQRT(B5^2+B6^2)
""",
)

SHEETS["lines switched off"] = grid(
    1,
    """
Source|Use|Stated|Divisor|u
calibration|1|1.2|2|=C#/D#
stability|1|0.5|1.732|=C#/D#
distance|1|0.4|1.732|=C#/D#
humidity|no|0.3|1.732|=C#/D#
combined uncertainty||||=SQRT(SUMPRODUCT((B2:B5=1)*E2:E5^2))
""",
)

SHEETS["a second source yet to be typed"] = grid(
    1,
    """
point|s|u
a|0.11|=B#/SQRT(5)
b|0.13|=B#/SQRT(5)
resolution|0.05|=B#/SQRT(5)
drift
combined uncertainty||=SQRT(C4^2+C5^2)
""",
)

SHEETS["exponents yet to be typed"] = grid(
    1,
    """
q|x|u|u/x|exponent|variance
F|120.5|0.6|=C#/B#|1|=(D#*E#)^2
L|502|1|=C#/B#||=(D#*E#)^2
b|20.1|0.05|=C#/B#|-1|=(D#*E#)^2
h|4.02|0.01|=C#/B#||=(D#*E#)^2
f||0.02|=C#/B#|-1|=(D#*E#)^2
E|=B2*B3^3/(4*B4*B5^3*B6)|=B7*D7|=SQRT(SUM(F2:F6))
""",
)

SHEETS["covariance of a fit"] = grid(
    1,
    """
x|y
1|2.1
2|3.9
3|6.2
4|7.8
5|10.1
b|=SLOPE(B2:B6,A2:A6)|=STEYX(B2:B6,A2:A6)/SQRT(DEVSQ(A2:A6))
a|=INTERCEPT(B2:B6,A2:A6)|=C7*SQRT(SUMSQ(A2:A6)/5)
cov|=-AVERAGE(A2:A6)*C7^2
x0|=-B8/B7|=ABS(B10)*SQRT((C8/B8)^2+(C7/B7)^2-2*B9/(B7*B8))
y|=B8+3.5*B7|=SQRT(C8^2+3.5^2*C7^2+2*3.5*B9)
""",
)

SHEETS["t over root n from a table"] = grid(
    1,
    """
d|0.502|0.505|0.499|0.503|0.501|0.504
mean|=AVERAGE(B1:G1)
type A|=STDEV(B1:G1)*1.05
type B|0.004
uncertainty|=SQRT(B3^2+B4^2)
""",
)

SHEETS["one study of repeatability for every load"] = grid(
    1,
    """
readings|100.0001|100.0002|100.0000|100.0001|100.0003
s|=STDEV(B1:F1)|mean|=AVERAGE(B1:F1)
load|reading|error|weights|uncertainty
10|10.0002|=B#-A#|0.00002|=SQRT($B$2^2+(D#/2)^2)
50|50.0001|=B#-A#|0.00004|=SQRT($B$2^2+(D#/2)^2)
""",
)

SHEETS["relative sources beside other figures"] = grid(1, "F|x1|x3|x5|mean|span|r|w1|w2|w std|uncertainty") | grid(
    2,
    "10|10.01|10.014|10.013|=AVERAGE(B#:D#)|=(MAX(B#:D#)-MIN(B#:D#))/E#*100|0.01|0.012|=G#/E#/SQRT(6)*100|=0.05/2|"
    "=SQRT(SUMSQ(H#:J#))",
)

SHEETS["percentages with no heading"] = grid(
    1, "a|1520|62|0.041|3|0.184|0.002|=B#/D#/F#|=H#*SQRT((C#/B#)^2+(E#/100)^2+(G#/F#)^2)"
) | {"E1": 0.03}

SHEETS["shares of lines whose names have eff in them"] = grid(
    1,
    """
Source|u|Share
Temperature effect|0.02|=(B#/$B$5)^2
Coefficient of expansion|0.03|=(B#/$B$5)^2
Efficiency|0.04|=(B#/$B$5)^2
Combined uncertainty|=SQRT(SUMSQ(B2:B4))
Effective range|=B5^2/(B2^2+B3^2)
""",
)

SHEETS["the SD of two readings, by hand"] = grid(
    1,
    """
First|10.2|=(B#-AVERAGE($B$1:$B$2))^2
Second|10.6|=(B#-AVERAGE($B$1:$B$2))^2
SD|=SQRT(SUM(C1:C2)/(2-1))
Combined uncertainty|=SQRT(B3^2/2+0.1^2)
""",
)


@pytest.mark.parametrize("name", SHEETS)
def test_a_budget_is_found_and_nothing_is_held_against_it(tmp_path, name):
    report = audit(tmp_path, SHEETS[name])
    assert report.budgets
    assert not complaints(report), report
