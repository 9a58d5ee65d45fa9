using MeGpr.Torch.Diagnostics;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Tests.Data;

namespace MeGpr.Torch.Tests.Problems;

public class ModelSlipTests
{
    [Theory]
    [InlineData("N' = -k*N\nk = 0.1", "param k start 0.1")]
    [InlineData("N' = -rate*N\nrate = 2*base\nbase = 4\nN(0) = 8", "\"rate\", \"base\"")]
    [InlineData("N' = -0.1*N", "put a name in its place")]
    public void A_model_with_nothing_to_estimate_is_reported(string model, string expected) =>
        Build(model).Is("N 0:8 1:4", "no-parameters").Says(expected);

    [Theory]
    [InlineData("N' = -ln(2)/t1/2*N", "t1", "t_half")]
    [InlineData("N' = -k*N\nk = 0.693/(T₁/2)", "T₁", "T_half")]
    [InlineData("N' = -a/(1 + exp(V_1/2 - N))", "V_1", "V_half")]
    [InlineData("N' = -k1*N + k-1*C\nC' = k1*N - k-1*C", "k", "k_m1")]
    [InlineData("N' = -k2*N + (k-2 + k3)*C\nC' = k2*N", "k", "k_m2")]
    [InlineData("N' = -k*N*a\nk = 0.3/h", "h", "a unit")]
    [InlineData("N' = rN*(1 - N/K)", "rN", "\"r*N\"")]
    [InlineData("N' = (1 - (N/K)^2)*muN - d*N", "muN", "\"mu*N\"")]
    [InlineData("N' = -betaN*I\nI' = g*I", "betaN", "\"beta*N\"")]
    [InlineData("N' = -VmN/(Km + N)", "VmN", "\"Vm*N\"")]
    [InlineData("N' = -Vm*N/(Km + n)\nP' = Vm*N/(Km + n)", "n", "\"N\"")]
    [InlineData("N' = -Vm*N/(2 + n)", "n", "\"N\"")]
    [InlineData("N' = r*N*(1 - n/K)", "n", "\"N\"")]
    [InlineData("N' = -b*N*i/9\nI' = b*N*I/9", "i", "\"I\"")]
    [InlineData("N' = rN*(K - N)/K", "rN", "\"r*N\"")]
    [InlineData("N' = -k*n", "n", "\"N\"")]
    [InlineData("N' = -k*N*TIME", "TIME", "\"t\"")]
    [InlineData("N' = -ln2/half*N", "ln2", "\"ln(2)\"")]
    [InlineData("N' = r*N*(a - LogN)", "LogN", "\"log(N)\"")]
    [InlineData("N' = a*exp(-kt) - N", "kt", "\"k*t\"")]
    public void A_slip_is_reported_unless_the_name_is_declared(string model, string name, string meant)
    {
        var problem = Build(model).Is("N 0:8 1:4", "possible-typo");

        Assert.StartsWith($"\"{name}\"", problem.Warnings[0].Message, StringComparison.Ordinal);
        problem.Says(meant);
        Assert.Empty(Build($"{model}\nparam {name}").Warnings);
    }

    [Theory]
    [InlineData("N' = -k1/2*N + k2")]
    [InlineData("N' = -N/t1/2 + t1")]
    [InlineData("N' = -k1*N^(n-1)")]
    [InlineData("N' = -kN*(N - Nenv)")]
    [InlineData("N' = sN - dN*N")]
    [InlineData("N' = s - d*N - b*N*S\nS' = b*N*S - (r + d)*S\nR' = r*S")]
    [InlineData("N' = V*N^n/(K^n + N^n) - d*N")]
    [InlineData("N' = p*P - c*N\nP' = -f*p*P + f*N")]
    [InlineData("N' = -exp(logk)*N + cost")]
    public void Ordinary_models_draw_no_such_warning(string model) => Assert.Empty(Build(model).Warnings);

    [Theory]
    [InlineData("init y = 100", "\"y(0) = 100\"")]
    [InlineData("INIT(y) = y0", "\"y(0) = y0\"")]
    [InlineData("par k=0.3, b=1", "\"param k start 0.3\"")]
    [InlineData("aux z = 2*y", "\"observe z = 2*y\"")]
    [InlineData("METHOD RK4", "Remove the line")]
    [InlineData("@ total=20", "Remove the line")]
    [InlineData("{a comment}", "comment in braces")]
    [InlineData("{decay, first order", "comment in braces")]
    [InlineData("y(0) = 100 {mg}", "comment in braces")]
    [InlineData("z' = y /* gain */", "starts with #")]
    [InlineData("(* gain *)", "starts with #")]
    [InlineData("y(0) = 100 mg", "\"y(0) = 100  # mg\"")]
    [InlineData("k = 1e-3 1/h", "\"k = 1e-3  # 1/h\"")]
    [InlineData("T0 = 37 °C", "\"T0 = 37  # °C\"")]
    [InlineData("at 2: y += 5mg/kg", "# mg/kg")]
    [InlineData("a = 2 k", "\"2*k\"")]
    [InlineData("z' = Log[y]", "\"log(y)\"")]
    [InlineData("z' = np.exp(y)", "function alone")]
    [InlineData("z' = k.*y", "elementwise")]
    [InlineData("z'[t] == y[t]", "Write \"=\"")]
    [InlineData("z' = y[0]", "\"y0\"")]
    [InlineData("der(z) = y", "\"z' = …\"")]
    [InlineData("t1/2 = 5", "\"t_half\"")]
    public void A_construct_of_another_tool_is_named_with_its_spelling_here(string line, string expected) =>
        Bound.Refused(() => Model.Parse($"y' = -k*y\n{line}"), 2, expected);

    [Theory]
    [InlineData("if t < 5 then 2 else 1 + 2")]
    [InlineData("IF (t >= 5) THEN 3 ELSE 2")]
    [InlineData("t < 5 ? 2 : 3")]
    [InlineData("If[TIME < 5, 2, 3]")]
    [InlineData("2 if t <= 5 else 3")]
    [InlineData("ifelse(t > 5, 3, 2)")]
    public void The_spelling_given_for_a_conditional_switches_as_it_does(string conditional)
    {
        var fault = Assert.Throws<InputException>(() => Model.Parse($"y' = {conditional}"));
        var model = Model.Parse($"y' = {fault.Remedy.Split('"')[1]}\ny(0) = 0");
        var path = Simulator.Simulate(model, new() { Times = [0, 4, 10] }).Columns["y"];

        Assert.Contains("conditional", fault.Cause, StringComparison.Ordinal);
        Assert.Equal(2 * 4, path[1], 1e-4);
        Assert.Equal(2 * 5 + 3 * 5, path[2], 1e-4);
    }

    [Theory]
    [InlineData("", "Give the initial value of")]
    [InlineData("z(0) = 1", "Check the known value")]
    public void The_advice_on_a_collapsed_state_asks_only_for_what_the_model_lacks(string known, string expected)
    {
        var advice = PathWarnings.AgainstCollapse(
            Model.Parse($"N' = a*z\nz' = -decay*z + source\nparam source start 1\n{known}"),
            ["z"]
        );

        Assert.StartsWith(expected, advice, StringComparison.Ordinal);
        Assert.Contains("decay", advice, StringComparison.Ordinal);
        Assert.DoesNotContain("source", advice, StringComparison.Ordinal);
    }

    private static Problem Build(string model) => Bound.Build("t,N\n0,8\n1,4", model);
}
