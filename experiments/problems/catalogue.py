"""The problems. Each states its equations twice: as a model file, and in Python for the reference."""
from dataclasses import dataclass, field as default
from types import SimpleNamespace
from typing import Any, Callable, Iterable

import numpy as np
from numpy import diff, exp, linspace, r_, sin
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
R = 8.314


@dataclass
class Run:
    """One experiment from t = 0. Inputs are constant; signals have a value for each time and are linear between."""
    times: Any
    inputs: dict[str, float] = default(default_factory=dict)
    signals: dict[str, Array] = default(default_factory=dict)


@dataclass
class Problem:
    name: str
    field: str
    about: str
    model: str
    truth: dict[str, float]
    rhs: Callable[[float, Array, SimpleNamespace], ArrayLike]
    start: Callable[[SimpleNamespace], ArrayLike]
    runs: list[Run]
    noise: dict[str, float]  # The sd of each measured column; 0 for exact data.
    observe: Callable[[Array, SimpleNamespace], ArrayLike] = lambda y, p: y
    scale: ArrayLike = 1.0  # The size of the states, for the solver's absolute tolerance.
    lognormal: bool = False
    free: dict[str, float] = default(default_factory=dict)  # True initial values that the model leaves unknown.
    doses: dict[float, float] = default(default_factory=dict)  # Amounts added to the first state, by time.


def each(template: str, indices: Iterable[int]) -> str:
    """A line for each index {i}, with its neighbours {h} and {j}."""
    return "\n".join(template.format(h=i - 1, i=i, j=i + 1) for i in indices)


def per(name: str, *values: float) -> dict[str, float]:
    return {f"{name}[{i}]": value for i, value in enumerate(values, 1)}


def log_times(first: float, last: float, count: int) -> Array:
    return np.array([float(f"{t:.3g}") for t in np.geomspace(first, last, count)])


def batch(t: float, y: Array, p: SimpleNamespace) -> ArrayLike:
    rate = p.k0 * exp(-p.Ea / (R * y[1])) * y[0] ** 2
    return [-rate, (-p.dH * rate * 0.002 - p.UA * (y[1] - p.Tj)) / 8000]


def chapman(t: float, y: Array, p: SimpleNamespace) -> ArrayLike:
    formed, lost = p.k2 * y[0] * 1.7e16 * 8.1e16 - 1.5e-3 * y[1], p.k4 * y[0] * y[1]
    return [2 * p.j1 * 1.7e16 - formed - lost, formed - lost]


def enzyme(t: float, y: Array, p: SimpleNamespace) -> ArrayLike:
    binding = p.kon * (5e-8 - y[1]) * y[0] - p.koff * y[1]
    return [-binding, binding - p.kcat * y[1], p.kcat * y[1]]


def column(t: float, y: Array, p: SimpleNamespace) -> ArrayLike:
    c = r_[1, y, y[-1]]
    return p.D * diff(c, 2) / 0.005 ** 2 - p.u * (c[2:] - c[:-2]) / 0.01 - p.k * y


def springs(t: float, y: Array, p: SimpleNamespace) -> ArrayLike:
    shear = p.k * diff(r_[0, y[:12]]) + p.c * diff(r_[0, y[12:]])
    return r_[y[12:], diff(r_[shear, p.F * exp(-t / 0.5)]) / 2.5e5]


def towns(t: float, y: Array, p: SimpleNamespace) -> ArrayLike:
    ill = y[12:]
    new = np.array([getattr(p, f"b{i}") for i in range(1, 13)]) * y[:12] / 5e4 * (ill + p.mix * (
        np.roll(ill, 1) + np.roll(ill, -1)))
    return r_[-new, new - p.gamma * ill]


def antibody(t: float, y: Array, p: SimpleNamespace) -> ArrayLike:
    binding = p.kon * y[0] * y[1] - 0.5 * y[2]
    return [-p.kel * y[0] - binding, p.kdeg * (2 - y[1]) - binding, binding - p.kint * y[2]]


def wall(t: float, y: Array, p: SimpleNamespace) -> ArrayLike:
    return -diff(r_[400, -p.k * diff(y) / 0.005, p.h * (y[-1] - 293.15)]) / (2200 * p.cp * 0.005)


CELL, HOUSE, CORE = linspace(0, 1800, 91), linspace(0, 345600, 97), linspace(0, 288000, 41)
GROUPS, YIELDS = np.array([0.0124, 0.0305, 0.111, 0.301, 1.14, 3.01]), np.array([215, 1424, 1274, 2568, 748, 273]) / 1e6

PROBLEMS = [
    Problem(
        "pentoxide-arrhenius", "chemistry", "N2O5 decomposing at five temperatures, in s, K and mol/L",
        """c' = -A*exp(-Ea/(8.314*T))*c
        c(0) = 0.04
        input T""",
        dict(A=4.3e13, Ea=103400), lambda t, y, p: -p.A * exp(-p.Ea / (R * p.T)) * y, lambda p: [0.04],
        [Run(linspace(0, end, 9), dict(T=T)) for T, end in
         [(298, 48000), (308, 16000), (318, 4800), (328, 1600), (338, 480)]], dict(c=6e-4), scale=0.04),
    Problem(
        "ester-vials", "chemistry", "hydrolysis in vials opened once, some at the start, with a known barrier",
        """ester' = -A*exp(-Ea/(R*T))*acid*ester
        Ea = 86000; R = 8.314
        ester(0) = c0
        input T, acid""",
        dict(A=6.5e10, c0=0.25), lambda t, y, p: -p.A * exp(-86000 / (R * p.T)) * p.acid * y, lambda p: [p.c0],
        [Run([t], dict(T=T, acid=a)) for T in (313, 328, 343) for a in (0.05, 0.2) for t in (0, 900, 3600, 14400)],
        dict(ester=0.004)),
    Problem(
        "eyring-racemisation", "chemistry", "racemisation by Eyring's equation, with a negative activation entropy",
        """ee' = -2*kB*T/h*exp(dS/R)*exp(-dH/(R*T))*ee
        kB = 1.380649e-23; h = 6.62607015e-34; R = 8.314
        input T""",
        dict(dH=96000, dS=-42),
        lambda t, y, p: -2 * 1.380649e-23 * p.T / 6.62607015e-34 * exp((p.dS - p.dH / p.T) / R) * y, lambda p: [p.ee],
        [Run(linspace(0, end, 10), dict(T=T)) for T, end in [(333, 27000), (348, 7200), (363, 1800), (378, 360)]],
        dict(ee=0.8), free=per("ee", 98, 95, 91, 86)),
    Problem(
        "exothermic-batch", "chemical engineering", "a cooled second-order reaction, with only temperature logged",
        """r = k0*exp(-Ea/(8.314*T))*c^2
        c' = -r
        8000*T' = -dH*r*0.002 - UA*(T - Tj)
        c(0) = 2000; T(0) = Tj
        input Tj
        param k0, UA > 0""",
        dict(k0=2.4e4, Ea=65000, dH=-72000, UA=18), batch, lambda p: [2000, p.Tj],
        [Run(linspace(0, 2400, 31), dict(Tj=T)) for T in (300, 310, 320)], dict(T=0.15), lambda y, p: y[1:]),
    Problem(
        "pyrolysis-order", "chemistry", "a gas reaction of unknown order, followed by partial pressure in Pa",
        """P' = -k*P^n
        P(0) = P0
        input P0""",
        dict(k=3e-11, n=2.5), lambda t, y, p: -p.k * y ** p.n, lambda p: [p.P0],
        [Run(linspace(0, 6000, 13), dict(P0=P)) for P in (3e4, 6e4, 1.2e5)], dict(P=0.015), lognormal=True),
    Problem(
        "chapman-ozone", "atmospheric chemistry", "the stiff Chapman cycle at 40 km, in molecules/cm3 and s",
        """O' = 2*j1*O2 - k2*O*O2*M + j3*O3 - k4*O*O3
        O3' = k2*O*O2*M - j3*O3 - k4*O*O3
        O2 = 1.7e16; M = 8.1e16; j3 = 1.5e-3
        O(0) = 0; O3(0) = 1e10
        param j1, k2, k4 > 0""",
        dict(j1=4e-10, k2=9e-34, k4=2.1e-15), chapman, lambda p: [0, 1e10], [Run(log_times(100, 6e5, 30))],
        dict(O=0.08, O3=0.04), scale=[1e8, 1e11], lognormal=True),
    Problem(
        "packed-column", "chemical engineering", "breakthrough of a decaying tracer through 80 cells, in m and s",
        "dx = 0.005; c0 = 1; c81 = c80\n" + each(
            "c{i}' = D*(c{h} - 2*c{i} + c{j})/dx^2 - u*(c{j} - c{h})/(2*dx) - k*c{i}; c{i}(0) = 0", range(1, 81)),
        dict(D=3e-7, u=5e-5, k=4e-5), column, lambda p: np.zeros(80), [Run(linspace(0, 16000, 41))],
        dict(c30=0.01, c80=0.01), lambda y, p: y[[29, 79]]),
    Problem(
        "enzyme-exact", "biochemistry", "stiff mass-action enzyme kinetics without noise, in mol/L and s",
        """S' = -kon*(E0 - ES)*S + koff*ES
        ES' = kon*(E0 - ES)*S - (koff + kcat)*ES
        P' = kcat*ES
        E0 = 5e-8; S(0) = 2e-5; ES(0) = 0; P(0) = 0""",
        dict(kon=2e7, koff=150, kcat=12), enzyme, lambda p: [2e-5, 0, 0], [Run(log_times(2e-4, 100, 40))],
        dict(ES=0, P=0), lambda y, p: y[1:], scale=1e-9),
    Problem(
        "diode-discharge", "electronics", "a 100 nF capacitor emptying through a diode and a leak",
        """C*V' = -Is*(exp(V/(n*Vt)) - 1) - V/Rleak
        C = 100e-9; Vt = 0.02585
        V(0) = 0.7""",
        dict(Is=2.5e-12, n=1.35, Rleak=2.2e7),
        lambda t, y, p: (-p.Is * np.expm1(y / (p.n * 0.02585)) - y / p.Rleak) / 1e-7, lambda p: [0.7],
        [Run(log_times(1e-6, 3, 40))], dict(V=0.002)),
    Problem(
        "cell-two-rc", "batteries", "a lithium cell with two hidden RC branches under current pulses",
        """soc' = -I/9000
        v1' = -v1/(R1*C1) + I/C1
        v2' = -v2/(R2*C2) + I/C2
        soc(0) = 0.9; v1(0) = 0; v2(0) = 0
        observe V = 3.4 + 0.75*soc - R0*I - v1 - v2
        input I""",
        dict(R0=0.025, R1=0.012, C1=2500, R2=0.02, C2=18000),
        lambda t, y, p: [-p.I / 9000, (p.I - y[1] / p.R1) / p.C1, (p.I - y[2] / p.R2) / p.C2], lambda p: [0.9, 0, 0],
        [Run(CELL, signals=dict(I=5.0 * ((CELL % 900 > 50) & (CELL % 900 < 450))))], dict(V=5e-4),
        lambda y, p: [3.4 + 0.75 * y[0] - p.R0 * p.I - y[1] - y[2]]),
    Problem(
        "tank-ringdown", "electronics", "an LC tank ringing down from an unknown state, in s, H and F",
        """v'' + v'/(R*C) + v/(L*C) = 0
        L = 47e-6""",
        dict(R=3300, C=2.2e-9), lambda t, y, p: [y[1], -y[1] / (p.R * p.C) - y[0] / (47e-6 * p.C)],
        lambda p: [p.v, p.dv], [Run(linspace(0, 2e-5, 101))], dict(v=0.04), lambda y, p: y[:1], scale=[1, 1e6],
        free=dict(v=1.8, dv=-3e6)),
    Problem(
        "negative-resistance", "electronics", "a node charged against a negative-impedance converter",
        """v' = -v/(R*C) + I/C
        v(0) = 0
        input I""",
        dict(R=-47000, C=3.3e-9), lambda t, y, p: (p.I - y / p.R) / p.C, lambda p: [0],
        [Run(linspace(0, 4e-4, 21), dict(I=i)) for i in (2e-6, -5e-6)], dict(v=0.02)),
    Problem(
        "interconnect-ladder", "electronics", "a step from a 200 ohm driver along 30 RC sections of a chip's wire",
        "C*v1' = (1.2 - v1)/200 - (v1 - v2)/R\n" + each("v{i}' = (v{h} - 2*v{i} + v{j})/(R*C)", range(2, 30))
        + "\n(C + Cload)*v30' = (v29 - v30)/R\n" + each("v{i}(0) = 0", range(1, 31)),
        dict(R=15, C=2e-14, Cload=2.5e-13),
        lambda t, y, p: diff(r_[(y[0] - 1.2) / 200, diff(y) / p.R, 0]) / r_[[p.C] * 29, p.C + p.Cload],
        lambda p: np.zeros(30), [Run(linspace(0, 1.5e-9, 51))], dict(v1=0.008, v30=0.008), lambda y, p: y[[0, 29]]),
    Problem(
        "calendar-ageing", "batteries", "capacity of stored cells, each tested once, with a Boltzmann factor in eV",
        """loss' = A*exp(-Ea/(8.617e-5*T) + b*soc)/(loss + 0.01)
        loss(0) = 0
        observe capacity = Q0*(1 - loss)
        input T, soc""",
        dict(A=8e4, Ea=0.62, b=1.4, Q0=3.05),
        lambda t, y, p: p.A * exp(-p.Ea / (8.617e-5 * p.T) + p.b * p.soc) / (y + 0.01), lambda p: [0],
        [Run([t], dict(T=T, soc=s)) for T in (298, 313, 328) for s in (0.2, 0.6, 1) for t in (0, 60, 180, 365)],
        dict(capacity=0.008), lambda y, p: p.Q0 * (1 - y)),
    Problem(
        "paris-crack", "mechanics", "fatigue cracks by Paris's law, in cycles, m and Pa",
        """a' = C*(1.12*stress*sqrt(pi*a))^m
        a(0) = 0.002
        input stress
        param C > 0""",
        dict(C=4e-31, m=3.2), lambda t, y, p: p.C * (1.12 * p.stress * np.sqrt(np.pi * y)) ** p.m, lambda p: [0.002],
        [Run(linspace(0, end, 13), dict(stress=s)) for s, end in [(8e7, 8.4e5), (1.1e8, 3e5), (1.5e8, 1.08e5)]],
        dict(a=5e-5), scale=1e-3),
    Problem(
        "norton-creep", "mechanics", "creep strain of specimens measured once, in s, Pa and J/mol",
        """strain' = A*stress^n*exp(-Q/(8.314*T))
        strain(0) = 0
        input stress, T""",
        dict(A=2e-31, n=4.8, Q=280000), lambda t, y, p: [p.A * p.stress ** p.n * exp(-p.Q / (R * p.T))], lambda p: [0],
        [Run([t], dict(stress=s, T=T)) for s in (5e7, 8e7, 1.2e8) for T in (823, 873, 923) for t in (3.6e5, 1.8e6)],
        dict(strain=0.12), scale=1e-4, lognormal=True),
    Problem(
        "mems-duffing-exact", "mechanics", "a stiffening microbeam released from rest, without noise, in SI",
        """m*x'' + c*x' + k*x + k3*x^3 = 0
        m = 4e-11
        x(0) = 1.5e-6; x'(0) = 0""",
        dict(c=6e-7, k=2.6, k3=8e11), lambda t, y, p: [y[1], -(p.c * y[1] + p.k * y[0] + p.k3 * y[0] ** 3) / 4e-11],
        lambda p: [1.5e-6, 0], [Run(linspace(0, 1.6e-4, 81))], dict(x=0), lambda y, p: y[:1], scale=[1e-6, 0.1]),
    Problem(
        "shear-building", "mechanics", "twelve storeys struck by a gust at the roof, with two floors measured",
        "m = 2.5e5; x0 = 0; v0 = 0; f13 = F*exp(-t/0.5)\n" + each(
            "f{i} = k*(x{i} - x{h}) + c*(v{i} - v{h})\n"
            "x{i}' = v{i}; v{i}' = (f{j} - f{i})/m; x{i}(0) = 0; v{i}(0) = 0", range(1, 13)) + "\nparam k, c > 0",
        dict(k=4e8, c=5e6, F=6e5), springs, lambda p: np.zeros(24), [Run(linspace(0, 6, 61))],
        dict(x6=2e-4, x12=3e-4), lambda y, p: y[[5, 11]], scale=0.01),
    Problem(
        "wing-flutter", "mechanics", "a wing's twist at three speeds, with a decay time that is negative at the last",
        """theta'' = -2/tau*theta' - w^2*theta
        theta(0) = 0.01; theta'(0) = 0
        param tau per experiment
        param w > 0""",
        dict(w=38) | per("tau", 0.4, 1.5, -0.8), lambda t, y, p: [y[1], -2 / p.tau * y[1] - p.w ** 2 * y[0]],
        lambda p: [0.01, 0], [Run(linspace(0, 1, 51))] * 3, dict(theta=6e-4), lambda y, p: y[:1], scale=0.01),
    Problem(
        "induced-reporter", "biology", "protein molecules per cell at five inducer levels in mol/L, with mRNA hidden",
        """mRNA' = ktx*iptg^n/(K^n + iptg^n) - mRNA/tau_m
        protein' = 0.15*mRNA - protein/tau_p
        mRNA(0) = 0; protein(0) = 50
        input iptg
        param K > 0""",
        dict(ktx=0.08, K=6e-5, n=1.8, tau_m=240, tau_p=2600),
        lambda t, y, p: [p.ktx / (1 + (p.K / p.iptg) ** p.n) - y[0] / p.tau_m, 0.15 * y[0] - y[1] / p.tau_p],
        lambda p: [0, 50], [Run(log_times(60, 12000, 12), dict(iptg=c)) for c in (1e-5, 3e-5, 1e-4, 3e-4, 1e-3)],
        dict(protein=0.07), lambda y, p: y[1:], lognormal=True),
    Problem(
        "viral-load", "biology", "an acute infection seen by viral copies per mL alone, in days",
        """U' = -beta*U*V
        I' = beta*U*V - delta*I
        V' = p*I - 10*V
        U(0) = 4e8; I(0) = 0; V(0) = 10
        param beta, delta, p > 0""",
        dict(beta=3e-8, delta=1.6, p=7.5),
        lambda t, y, p: [-p.beta * y[0] * y[2], p.beta * y[0] * y[2] - p.delta * y[1], p.p * y[1] - 10 * y[2]],
        lambda p: [4e8, 0, 10], [Run(linspace(0.5, 12, 24))], dict(V=0.3), lambda y, p: y[2:], lognormal=True),
    Problem(
        "algal-flasks", "ecology", "logistic growth in cells/L, with a rate and an unknown inoculum for each flask",
        """N' = r*N*(1 - N/K)
        param r per experiment""",
        dict(K=3.5e9) | per("r", 0.55, 0.7, 0.9, 1.2), lambda t, y, p: p.r * y * (1 - y / p.K), lambda p: [p.N],
        [Run(linspace(0, 14, 15))] * 4, dict(N=0.1), lognormal=True, free=per("N", 2e7, 8e6, 1.5e7, 4e6)),
    Problem(
        "channel-inactivation", "biology", "clamped currents in A, with a Boltzmann curve of negative slope in V",
        """h' = (1/(1 + exp((Vhalf - V)/slope)) - h)/tau
        h(0) = 1
        observe I = g*h*(V + 0.095)
        input V""",
        dict(Vhalf=-0.048, slope=-0.007, tau=0.035, g=1.2e-8),
        lambda t, y, p: (1 / (1 + exp((p.Vhalf - p.V) / p.slope)) - y) / p.tau, lambda p: [1],
        [Run(linspace(0, 0.15, 16), dict(V=v)) for v in (-0.07, -0.06, -0.05, -0.04, -0.03, -0.01)], dict(I=8e-12),
        lambda y, p: p.g * y * (p.V + 0.095)),
    Problem(
        "ring-of-towns", "epidemiology", "an outbreak round twelve towns, each with its own contact rate",
        "N = 50000; I0 = I12; I13 = I1; I1(0) = 20\n" + each(
            "new{i} = b{i}*S{i}/N*(I{i} + mix*(I{h} + I{j}))\n"
            "S{i}' = -new{i}; I{i}' = new{i} - gamma*I{i}; S{i}(0) = N", range(1, 13))
        + "\n" + each("I{i}(0) = 0", range(2, 13)) + "\nparam mix in [0, 1]",
        {f"b{i}": round(0.55 + 0.15 * float(sin(2 * i)), 2) for i in range(1, 13)} | dict(mix=0.02, gamma=0.2), towns,
        lambda p: r_[[5e4] * 12, 20, [0] * 11], [Run(linspace(0, 90, 31))], {f"I{i}": 250 for i in range(1, 13)},
        lambda y, p: y[12:]),
    Problem(
        "twice-daily-tablets", "pharmacology", "five subjects on repeated tablets, each with a clearance of their own",
        """gut' = -ka*gut
        conc' = ka*gut/V - CL/V*conc
        gut(0) = 250; conc(0) = 0
        at 12 to 48 every 12: gut += 250
        param CL > 0 per experiment""",
        dict(ka=1.1, V=42) | per("CL", 2.8, 3.9, 4.6, 6.1, 7.5),
        lambda t, y, p: [-p.ka * y[0], (p.ka * y[0] - p.CL * y[1]) / p.V], lambda p: [250, 0],
        [Run([0.5, 1, 2, 4, 8, 12, 24, 36, 48, 49, 52, 60, 72])] * 5, dict(conc=0.12), lambda y, p: y[1:],
        lognormal=True, doses={t: 250 for t in (12, 24, 36, 48)}),
    Problem(
        "antibody-target", "pharmacology", "stiff target-mediated disposition over three doses, in nmol/L and days",
        """bind = kon*drug*target - 0.5*complex
        drug' = -kel*drug - bind
        target' = kdeg*(2 - target) - bind
        complex' = bind - kint*complex
        drug(0) = 150; target(0) = 2; complex(0) = 0
        at 21, 42: drug += 150
        observe total = target + complex
        param kon, kel, kdeg, kint > 0""",
        dict(kon=25, kel=0.07, kdeg=2.2, kint=0.3), antibody, lambda p: [150, 2, 0],
        [Run([0.1, 0.5, 1, 2, 4, 7, 10, 14, 17, 21, 22, 28, 35, 42, 43, 49, 56, 60, 63, 66, 70, 77])],
        dict(drug=0.1, total=0.1), lambda y, p: [y[0], y[1] + y[2]], lognormal=True, doses={21: 150, 42: 150}),
    Problem(
        "cytotoxic-plate", "pharmacology", "wells counted once, four at seeding, with the drug in mol/L",
        """cells' = (g - Emax*drug^hill/(EC50^hill + drug^hill))*cells
        cells(0) = seeded
        input drug
        param EC50 > 0""",
        dict(g=0.032, Emax=0.055, EC50=4e-8, hill=1.3, seeded=5000),
        lambda t, y, p: (p.g - p.Emax / (1 + (p.EC50 / p.drug) ** p.hill)) * y, lambda p: [p.seeded],
        [Run([0], dict(drug=c)) for c in (1e-9, 1e-8, 1e-7, 1e-6)]
        + [Run([t], dict(drug=c)) for t in (24, 48, 72) for c in log_times(1e-9, 1e-5, 9)],
        dict(cells=0.08), lognormal=True),
    Problem(
        "transit-exact", "pharmacology", "three doses through 20 transit steps and saturable clearance, without noise",
        "a1' = -20/MTT*a1; a1(0) = 400\n" + each("a{i}' = 20/MTT*(a{h} - a{i}); a{i}(0) = 0", range(2, 21))
        + "\nconc' = (20/MTT*a20 - Vmax*conc/(Km + conc))/V; conc(0) = 0\nat 12, 24: a1 += 400",
        dict(MTT=2.4, Vmax=45, Km=5.5, V=48),
        lambda t, y, p: r_[-20 / p.MTT * diff(r_[0, y[:20]]),
                           (20 / p.MTT * y[19] - p.Vmax * y[20] / (p.Km + y[20])) / p.V],
        lambda p: r_[400, [0] * 20], [Run(linspace(0, 48, 49))], dict(conc=0), lambda y, p: y[20:],
        doses={12: 400, 24: 400}),
    Problem(
        "house-two-nodes", "buildings", "indoor air and a hidden wall under weather and heating, in s, W, K/W and J/K",
        """Ti' = (Tw - Ti)/(Ri*Ci) + heater/Ci
        Tw' = (Ti - Tw)/(Ri*Cw) + (outdoor - Tw)/(Ro*Cw)
        input outdoor, heater""",
        dict(Ri=0.0015, Ro=0.007, Ci=4e6, Cw=2.5e7),
        lambda t, y, p: [((y[1] - y[0]) / p.Ri + p.heater) / p.Ci,
                         ((y[0] - y[1]) / p.Ri + (p.outdoor - y[1]) / p.Ro) / p.Cw], lambda p: [p.Ti, p.Tw],
        [Run(HOUSE, signals=dict(outdoor=np.round(5 - 4 * np.cos(HOUSE / 13751) - HOUSE / 6e4, 1),
                                 heater=3500.0 * ((HOUSE % 86400 > 21000) & (HOUSE % 86400 < 62000))))],
        dict(Ti=0.08), lambda y, p: y[:1], free=dict(Ti=19, Tw=16)),
    Problem(
        "concrete-slab", "heat transfer", "a slab of 40 cells heated at one face and cooled at the other, in SI",
        "dx = 0.005; rho = 2200; q1 = 400; q41 = h*(T40 - 293.15)\n" + each("q{i} = k*(T{h} - T{i})/dx", range(2, 41))
        + "\n" + each("T{i}' = (q{i} - q{j})/(rho*cp*dx); T{i}(0) = 293.15", range(1, 41)),
        dict(k=1.4, cp=880, h=12), wall, lambda p: [293.15] * 40, [Run(linspace(0, 144000, 41))],
        dict(T1=0.2, T20=0.2, T40=0.2), lambda y, p: y[[0, 19, 39]]),
    Problem(
        "quenched-spheres", "heat transfer", "steel balls of three sizes cooling by radiation and convection",
        """7800*500*d/6*T' = -h*(T - 295) - emission*(T^4 - 295^4)
        input d
        param h per experiment""",
        dict(emission=4.4e-8) | per("h", 38, 24, 15),
        lambda t, y, p: -(p.h * (y - 295) + p.emission * (y ** 4 - 295.0 ** 4)) / (7800 * 500 * p.d / 6),
        lambda p: [p.T], [Run(linspace(0, end, 21), dict(d=d)) for d, end in [(0.005, 200), (0.015, 800), (0.05, 4e3)]],
        dict(T=3), free=per("T", 1150, 1210, 1080)),
    Problem(
        "point-kinetics", "nuclear physics", "reactor power after reactivity steps of either sign, with six precursors",
        "n' = (rho - 0.006502)/Lambda*n + " + " + ".join(f"{g}*C{i}" for i, g in enumerate(GROUPS, 1)) + "\n"
        + "".join(f"C{i}' = {b}/Lambda*n - {g}*C{i}; C{i}(0) = {b}/(Lambda*{g})\n"
                  for i, (b, g) in enumerate(zip(YIELDS, GROUPS), 1)) + "n(0) = 1\nparam rho per experiment",
        dict(Lambda=4e-5) | per("rho", 0.0015, -0.004),
        lambda t, y, p: r_[(p.rho - 0.006502) / p.Lambda * y[0] + GROUPS @ y[1:],
                           YIELDS / p.Lambda * y[0] - GROUPS * y[1:]],
        lambda p: r_[1, YIELDS / (p.Lambda * GROUPS)], [Run(log_times(1e-3, 60, 30))] * 2, dict(n=0.01),
        lambda y, p: y[:1], lognormal=True),
    Problem(
        "xenon-pit", "nuclear physics", "xenon-135 in atoms/m3 through a start-up and a shutdown, with iodine hidden",
        """I' = 0.0639*Sf*flux - lambda_I*I
        Xe' = 0.0024*Sf*flux + lambda_I*I - 2.11e-5*Xe - sigma*flux*Xe
        I(0) = 0; Xe(0) = 0
        input flux""",
        dict(Sf=9.5, lambda_I=2.93e-5, sigma=2.65e-22),
        lambda t, y, p: [0.0639 * p.Sf * p.flux - p.lambda_I * y[0],
                         0.0024 * p.Sf * p.flux + p.lambda_I * y[0] - (2.11e-5 + p.sigma * p.flux) * y[1]],
        lambda p: [0, 0], [Run(CORE, signals=dict(flux=5e17 * (CORE < 150000)))], dict(Xe=6e19), lambda y, p: y[1:],
        scale=1e21),
    Problem(
        "magnetar-spin-exact", "astrophysics", "spin-down with an unknown braking index, without noise, in s and rad/s",
        """omega' = -K*omega^n
        omega(0) = 4200""",
        dict(K=3e-13, n=2.7), lambda t, y, p: -p.K * y ** p.n, lambda p: [4200], [Run(log_times(1e4, 1e8, 25))],
        dict(omega=0)),
    Problem(
        "solow-growth", "economics", "output and capital in dollars, with a growing workforce and productivity",
        """Y = A*exp(g*t)*K^alpha*(2.4e7*exp(0.011*t))^(1 - alpha)
        K' = 0.24*Y - delta*K
        observe Y
        param alpha in [0, 1]""",
        dict(A=650, g=0.013, alpha=0.34, delta=0.055),
        lambda t, y, p: [0.24 * p.A * exp(p.g * t) * y[0] ** p.alpha * (2.4e7 * exp(0.011 * t)) ** (1 - p.alpha)
                         - p.delta * y[0], 1],
        lambda p: [p.K, 0], [Run(linspace(0, 50, 51))], dict(K=0.02, Y=0.015),
        lambda y, p: [y[0], p.A * exp(p.g * y[1]) * y[0] ** p.alpha * (2.4e7 * exp(0.011 * y[1])) ** (1 - p.alpha)],
        lognormal=True, free=dict(K=6e11)),
    Problem(
        "price-bubble", "economics", "house prices leaving their fundamental value, so the reversion time is negative",
        "price' = (fundamental - price)/tau",
        dict(fundamental=210000, tau=-26), lambda t, y, p: (p.fundamental - y) / p.tau, lambda p: [p.price],
        [Run(linspace(0, 60, 31))], dict(price=2500), free=dict(price=228000)),
]
